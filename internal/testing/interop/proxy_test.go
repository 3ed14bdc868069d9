//go:build interop

package interop

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
)

func TestBehindDnsdist(t *testing.T) {
	b := newBench(t)
	do53, dot := b.freePort(), b.freePort()
	p := b.serve(b.upstream().String(), fmt.Sprintf(`
listen:
  dns: ["127.0.0.1:%[1]d"]
  dot: ["127.0.0.1:%[2]d"]
  proxy_protocol: ["127.0.0.1:%[1]d", "127.0.0.1:%[2]d"]
tls: {cert: cert.pem, key: key.pem}
proxies: [127.0.0.1]
allow: [127.0.0.1, 127.0.0.7, 127.0.0.8]
server: {whoami: me.lan}
views: [{name: kids, clients: 127.0.0.8, local: {records: nas.lan A 10.0.0.8}}]
`, do53, dot))
	for _, backend := range []string{
		fmt.Sprintf(`address="127.0.0.1:%d"`, do53),
		fmt.Sprintf(`address="127.0.0.1:%d", tls="openssl", subjectName="localhost", caStore="cert.pem"`, dot),
	} {
		front := b.freePort()
		b.Write("dnsdist.conf", fmt.Sprintf(`
setSecurityPollSuffix("")
setLocal("127.0.0.1:%d")
newServer({%s, useProxyProtocol=true, checkName="me.lan.", mustResolve=true})
addAction(AllRule(), SetProxyProtocolValuesAction({["224"]="skipped"}))
`, front, backend))
		dnsdist := b.spawn("as 'up'", "dnsdist --supervised --disable-syslog -C dnsdist.conf")
		for _, flag := range []string{"+notcp", "+tcp"} {
			dig := func(client, name string) string {
				return b.sh("dig %s -b %s @127.0.0.1 -p %d %s", flag, client, front, name)
			}
			b.Want(dig("127.0.0.7", "me.lan"), "A\t127.0.0.7")
			b.Want(dig("127.0.0.7", "www.secure.example"), address)
			b.Want(dig("127.0.0.7", "nas.lan"), "status:", "!10.0.0.8")
			b.Want(dig("127.0.0.8", "nas.lan"), "10.0.0.8")
			b.Want(dig("127.0.0.9", "me.lan"), "REFUSED")
		}
		dnsdist.kill()
	}

	b.Configure(fmt.Sprintf("forwards: [{zone: ., servers: %q}]\nnetwork: {local_names: false, portal: off}\n---\n"+
		"listen: {dns: '127.0.0.1:%d'}\nserver: {whoami: me.lan}", b.upstream(), do53))
	b.Must(p.Process.Signal(syscall.SIGHUP))
	b.Eventually(func() string { return b.sh("dig +tries=1 +time=1 @127.0.0.1 -p %d me.lan", do53) }, "A\t127.0.0.1")
}

func TestStubbyAsksSeveralQuestionsAtOnce(t *testing.T) {
	b := newBench(t)
	p := b.serve(b.upstream().String(), "listen: {dot: '127.0.0.1:0'}\ntls: {cert: cert.pem, key: key.pem}")
	front := b.freePort()
	b.Write("stubby.yml", fmt.Sprintf(`
resolution_type: GETDNS_RESOLUTION_STUB
dns_transport_list: [GETDNS_TRANSPORT_TLS]
tls_authentication: GETDNS_AUTHENTICATION_REQUIRED
tls_ca_file: "cert.pem"
appdata_dir: %q
idle_timeout: 10000
listen_addresses: [127.0.0.1@%d]
upstream_recursive_servers: [{address_data: 127.0.0.1, tls_port: %s, tls_auth_name: "localhost"}]
`, b.Dir, front, p.port("dot")))
	b.spawn("Starting DAEMON", "stubby -l -C stubby.yml")
	const questions = 20
	out := b.sh("mdig @127.0.0.1 -p %d +short%s", front, strings.Repeat(" www.secure.example", questions))
	if strings.Count(out, address) != questions {
		t.Errorf("want %d answers, got: %s", questions, out)
	}
}
