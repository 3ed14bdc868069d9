//go:build interop

package interop

import (
	"encoding/base64"
	"fmt"
	"syscall"
	"testing"

	"github.com/rootward/rootward/internal/testing/daemontest"
)

func TestDigKdigAndCurl(t *testing.T) {
	b := newBench(t)
	p := b.serve(b.upstream().String(), "listen: {dot: '127.0.0.1:0', doh: '127.0.0.1:0', doq: '127.0.0.1:0'}\ntls: {cert: cert.pem, key: key.pem}")
	const tls = " +tls-ca=cert.pem +tls-hostname=localhost"
	for client, protocol := range map[string]string{
		"dig": "dns", "dig +tcp +keepalive": "dns", "dig +tls" + tls: "dot", "dig +https" + tls: "doh", "dig +https-get" + tls: "doh",
		"kdig": "dns", "kdig" + tls: "dot", "kdig +https" + tls: "doh", "kdig +https-get" + tls: "doh", "kdig" + tls + " +quic": "doq",
	} {
		b.Want(client+b.sh("%s @127.0.0.1 -p %s +adflag www.secure.example", client, p.port(protocol)), "NOERROR", "rd ra ad", address)
	}
	b.Want(b.sh("kdig +tls +padding @127.0.0.1 -p %s www.secure.example", p.port("dot")), "Received 468 B")
	query, _ := daemontest.Question("www.secure.example").Pack()
	b.Write("query", string(query))
	for _, version := range []string{"1.1", "2"} {
		curl := fmt.Sprintf("curl -si --noproxy '*' --cacert cert.pem --http%s https://127.0.0.1:%s/dns-query", version, p.port("doh"))
		for _, rest := range []string{"?dns=" + base64.RawURLEncoding.EncodeToString(query), " -H Content-Type:application/dns-message --data-binary @query"} {
			b.Want(b.sh("%s%s -o -", curl, rest), "HTTP/"+version+" 200", "max-age=3", "\xc0\x00\x02\x01")
		}
		b.Want(b.sh("%s?name=www.bogus.example", curl), `"Status":2`, "EDE(7)", "max-age=0")
	}
	b.Must(p.Process.Signal(syscall.SIGTERM))
	b.Must(p.Wait())
}

func TestForwardingToUnbound(t *testing.T) {
	b := newBench(t)
	dot, doh, upstream := b.freePort(), b.freePort(), b.upstream()
	b.Write("unbound.conf", fmt.Sprintf(`
server:
  interface: 127.0.0.1@%[1]d
  interface: 127.0.0.1@%[2]d
  tls-port: %[1]d
  https-port: %[2]d
  tls-service-pem: cert.pem
  tls-service-key: key.pem
  directory: %[3]q
  username: ""
  chroot: ""
  pidfile: ""
  use-syslog: no
  do-not-query-localhost: no
  module-config: iterator
forward-zone:
  name: .
  forward-addr: 127.0.0.1@%[4]d
`, dot, doh, b.Dir, upstream.Port()))
	b.spawn("start of service", "unbound -d -c unbound.conf")
	for _, url := range []string{fmt.Sprintf("tls://127.0.0.1:%d#localhost", dot), fmt.Sprintf("https://localhost:%d/dns-query", doh)} {
		b.Want(b.sh("rootward query '@%s' www.secure.example --ca-file cert.pem", url), address)
		p := b.serve(url, "")
		b.Want(b.sh("dig @127.0.0.1 -p %s www.secure.example", p.port("dns")), "rd ra ad", address)
		b.Want(b.sh("dig @127.0.0.1 -p %s www.bogus.example", p.port("dns")), "SERVFAIL", "EDE: 7")
		p.kill()
	}
}

func TestRunningOutOfDescriptors(t *testing.T) {
	b := newBench(t)
	b.Configure(fmt.Sprintf("forwards: [{zone: ., servers: %q}]\nnetwork: {local_names: false, portal: off}", b.upstream()))
	p := b.spawn("ready; try", "prlimit --nofile=48:48 rootward serve --config rootward.yaml")
	dig := func(rest string) string { return b.sh("dig @127.0.0.1 -p %s %s", p.port("dns"), rest) }
	b.Want(dig("www.secure.example"), address)
	idle := b.spawn("held", `bash -c 'for i in $(seq 100); do exec {fd}<>/dev/tcp/127.0.0.1/%s; done; echo held; sleep 60'`, p.port("dns"))
	b.Want(dig("www.secure.example"), address)
	b.Want(dig("+tcp www.secure.example"), address)
	idle.kill()
	b.Eventually(func() string { return dig("new.insecure.example") }, address)
}
