//go:build linux

package main

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	serverAddr = "127.0.0.1"
	token      = "a-token-for-the-benchmark"
	// ticksPerSecond is the unit of times in /proc.
	ticksPerSecond = 100
)

// contender is a resolver set up to forward the zone, with one thread. It runs in the folder of its file.
type contender struct {
	name, file, config string
	command            []string
}

func (b *bench) rootward(cacheSize string) contender {
	return contender{"rootward", "conf", `
listen: {dns: ["127.0.0.1:53"], dot: ["127.0.0.1:853"], doq: ["127.0.0.1:853"], doh: ["127.0.0.1:443"]}
state_dir: .
admin: {token: ` + token + `}
cache: {size: ` + cacheSize + `}
network: {fallback: [], portal: "off"}
forwards: [{zone: ` + zone + `, servers: [` + upstreamAddr + `], insecure: true}]
`, []string{b.binary, "serve", "--config", "conf"}}
}

func peers() []contender {
	return []contender{
		{"unbound", "conf", `server:
  interface: 127.0.0.1
  username: ""
  chroot: ""
  directory: ""
  pidfile: ""
  do-not-query-localhost: no
  msg-cache-size: 64m
  rrset-cache-size: 128m
forward-zone:
  name: ` + zone + `
  forward-addr: ` + upstreamAddr, []string{"unbound", "-d", "-c", "conf"}},
		{"bind", "conf", `controls {};
options { directory "."; pid-file none; session-keyfile none; listen-on { 127.0.0.1; }; listen-on-v6 { none; };
  dnssec-validation no; forward only; forwarders { ` + upstreamAddr + `; }; };`, []string{"named", "-f", "-n", "1", "-c", "conf"}},
		{"kresd", "conf", `net.listen('127.0.0.1', 53)
cache.size = 256 * MB
policy.add(policy.all(policy.STUB('` + upstreamAddr + `')))`, []string{"kresd", "-n", "-c", "conf"}},
		{"pdns", "recursor.conf", `threads=1
pdns-distributes-queries=no
socket-dir=.
security-poll-suffix=
dnssec=off
dont-query=
forward-zones-recurse=.=` + upstreamAddr, []string{"pdns_recursor", "--config-dir=."}},
	}
}

type process struct{ *exec.Cmd }

func (b *bench) start(c contender) (process, error) {
	p := process{exec.Command("taskset", append([]string{"-c", "0"}, c.command...)...)}
	var log strings.Builder
	var err error
	if p.Dir, err = os.MkdirTemp(b.dir, c.name); err != nil {
		return p, err
	}
	if err := os.WriteFile(filepath.Join(p.Dir, c.file), []byte(c.config+"\n"), 0o600); err != nil {
		return p, err
	}
	p.Stdout, p.Stderr = &log, &log
	if err := p.Start(); err != nil {
		return p, err
	}
	for range 100 {
		time.Sleep(100 * time.Millisecond)
		if conn, err := net.Dial("tcp", serverAddr+":53"); err == nil {
			return p, conn.Close()
		}
	}
	p.stop()
	return p, fmt.Errorf("%s did not start:\n%s", c.name, &log)
}

func (p process) stop() {
	_ = p.Process.Kill()
	_ = p.Wait()
}

func (p process) proc(file string) string {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", p.Process.Pid, file))
	return string(text)
}

// number returns what the pattern's group matches in text, or zero.
func number(pattern, text string) (n float64) {
	if match := regexp.MustCompile(pattern).FindStringSubmatch(text); match != nil {
		n, _ = strconv.ParseFloat(match[1], 64)
	}
	return n
}

func (p process) cpuSeconds() float64 {
	stat := p.proc("stat")
	return (number(`\) (?:\S+ ){11}(\d+)`, stat) + number(`\) (?:\S+ ){12}(\d+)`, stat)) / ticksPerSecond
}

func (p process) residentMiB() float64 { return number(`VmRSS:\s*(\d+)`, p.proc("status")) / 1024 }
func (p process) peakMiB() float64     { return number(`VmHWM:\s*(\d+)`, p.proc("status")) / 1024 }

// admin reads a page of Rootward's API.
func admin(path string) (string, error) {
	req, err := http.NewRequest(http.MethodGet, "http://"+serverAddr+":8053"+path, nil)
	if err != nil {
		return "", err
	}
	req.Header.Set("Authorization", "Bearer "+token)
	req.Close = true
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return "", err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err == nil && resp.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s", path, resp.Status)
	}
	return string(body), err
}
