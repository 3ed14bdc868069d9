//go:build linux

package main

import (
	"fmt"
	"io"
	"maps"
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

// process is a running contender.
type process struct{ cmd *exec.Cmd }

// start runs a contender on core 0, and waits until it listens.
func (b *bench) start(c contender) (process, error) {
	dir, err := os.MkdirTemp(b.dir, c.name)
	if err != nil {
		return process{}, err
	}
	files := map[string]string{c.file: c.config}
	maps.Copy(files, c.otherFiles)
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text+"\n"), 0o600); err != nil {
			return process{}, err
		}
	}
	var log strings.Builder
	cmd := exec.Command("taskset", append([]string{"-c", "0"}, c.command...)...)
	cmd.Dir = dir
	cmd.Stdout = &log
	cmd.Stderr = &log
	if err := cmd.Start(); err != nil {
		return process{}, err
	}
	p := process{cmd: cmd}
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
	_ = p.cmd.Process.Kill()
	_ = p.cmd.Wait()
}

func (p process) proc(file string) string {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", p.cmd.Process.Pid, file))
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
	userTicks := number(`\) (?:\S+ ){11}(\d+)`, stat)
	systemTicks := number(`\) (?:\S+ ){12}(\d+)`, stat)
	return (userTicks + systemTicks) / ticksPerSecond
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
