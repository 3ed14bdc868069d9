//go:build interop

package interop

import (
	"fmt"
	"net/netip"
	"strings"
	"syscall"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/netns"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// neighbour makes a network namespace. It returns its process, and what runs a command in it.
func (b bench) neighbour() (pid int, enter string) {
	p := b.spawn("up", "unshare --net sh -c 'ip link set lo up; echo 0 >/proc/sys/net/ipv6/conf/default/accept_dad; echo up; exec sleep 600'")
	return p.Process.Pid, fmt.Sprintf("nsenter --net=/proc/%d/ns/net", p.Process.Pid)
}

// becomeRouter has the test's own namespace forward packets.
func (b bench) becomeRouter() {
	b.must("ip link set lo up; sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 net.ipv6.conf.default.accept_dad=0")
	b.must("mount -t tmpfs none /run; mount --bind %s /etc/resolv.conf", b.Write("resolv.conf", ""))
}

// plugIn joins a new namespace to the router as 10.N.0.2 and fd00:N::2.
func (b bench) plugIn(n, mtu int) (enter string) {
	pid, enter := b.neighbour()
	b.must("ip link add port%[1]d mtu %[2]d up type veth peer name eth0 mtu %[2]d netns %[3]d; ip addr add 10.%[1]d.0.1/24 dev port%[1]d; ip addr add fd00:%[1]d::1/64 dev port%[1]d", n, mtu, pid)
	b.must("%s sh -ec 'ip link set eth0 up; ip addr add 10.%[2]d.0.2/24 dev eth0; ip addr add fd00:%[2]d::2/64 dev eth0; ip route add default via 10.%[2]d.0.1; ip route add default via fd00:%[2]d::1'", enter, n)
	return enter
}

func (b bench) listenOnRealAddresses() {
	for _, s := range b.Net.Servers() {
		b.must("ip addr add %s dev lo", s.Addr)
		l, err := (&transport.Server{Handler: s.Handler()}).ListenDo53(netip.AddrPortFrom(s.Addr, 53))
		b.Must(err)
		b.T.Cleanup(l.Close)
	}
}

func TestQUICThroughATunnel(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newBench(t)
	b.becomeRouter()
	wide, narrow := b.plugIn(1, 1500), b.plugIn(2, 1280)
	b.Configure("listen: {doq: ':853', doh: ':443'}\ntls: {cert: cert.pem, key: key.pem}\nallow: [private]\nlocal: {records: ['nas.lan A 10.9.0.9']}")
	for n, ends := range map[int][2]string{1: {wide, narrow}, 2: {narrow, wide}} {
		server := b.spawn("ready; try", "%s rootward serve --config rootward.yaml", ends[0])
		for _, host := range []string{fmt.Sprintf("10.%d.0.2", n), fmt.Sprintf("[fd00:%d::2]", n)} {
			b.Want(host+b.sh("%s kdig +quic @%s nas.lan", ends[1], strings.Trim(host, "[]")), "10.9.0.9")
			for _, scheme := range []string{"quic", "h3"} {
				b.Want(b.sh("SSL_CERT_FILE=cert.pem %s rootward query '@%s://%s#localhost' nas.lan", ends[1], scheme, host), "10.9.0.9")
			}
		}
		server.kill()
	}
}

func TestForwardingToNginxWithoutHTTP2(t *testing.T) {
	b := newBench(t)
	proxies := []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	back, err := (&transport.Server{Handler: b.Net.NewForwarder().Handler(), Proxies: proxies}).ListenHTTP(testnet.AnyPort())
	b.Must(err)
	t.Cleanup(back.Close)
	port := b.freePort()
	b.Write("nginx.conf", fmt.Sprintf(`
daemon off; master_process off; pid pid; error_log stderr notice; events {}
http {
  log_format brief '$remote_addr $server_protocol'; access_log access brief;
  client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
  server {
    listen 127.0.0.1:%d ssl; ssl_certificate cert.pem; ssl_certificate_key key.pem; keepalive_requests 3;
    location / { proxy_pass http://%s; }
  }
}`, port, back.Addr()))
	b.spawn("getrlimit", "nginx -e stderr -p %s -c nginx.conf", b.Dir)
	p := b.serve(fmt.Sprintf("https://127.0.0.1:%d", port), "resolver: {outgoing: [127.0.0.9]}")
	answers := b.sh("for i in $(seq 60); do kdig +short @127.0.0.1 -p %s n$i.insecure.example & done; wait", p.port("dns"))
	b.Want(fmt.Sprint(strings.Count(answers, address), " answers"), "60 answers")
	b.Want(b.sh("sort -u access"), "127.0.0.9 HTTP/1.1", "!127.0.0.1")
}

func TestAReplyInFragmentsIsAskedForAgainOverTCP(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newBench(t)
	b.becomeRouter()
	enter := b.plugIn(1, 1280)
	// This server ignores the size that it is offered, and says in its answer how it was asked.
	oversize := dns.HandlerFunc(func(w dns.ResponseWriter, q *dns.Msg) {
		m := new(dns.Msg).SetReply(q)
		name := q.Question[0].Name
		m.Answer = testnet.Records(".", name+" TXT over-"+w.LocalAddr().Network())
		if strings.EqualFold(name, "big.example.") {
			m.Answer = append(m.Answer, testnet.Records(".", name+" TXT "+strings.Repeat(strings.Repeat("x", 200)+" ", 8))...)
		}
		_ = w.WriteMsg(m)
	})
	for _, network := range []string{"udp", "tcp"} {
		up := make(chan struct{})
		server := &dns.Server{Addr: ":53", Net: network, Handler: oversize, NotifyStartedFunc: func() { close(up) }}
		go func() { _ = server.ListenAndServe() }()
		<-up
		t.Cleanup(func() { _ = server.Shutdown() })
	}
	for _, server := range []string{"10.1.0.1", "fd00:1::1"} {
		b.Configure(fmt.Sprintf("listen: {dns: '127.0.0.1:53'}\ndnssec: {validate: false}\nforwards: [{zone: example, servers: [%q]}]", server))
		p := b.spawn("ready; try", "%s rootward serve --config rootward.yaml", enter)
		b.Want(b.sh("%s dig @127.0.0.1 small.example TXT", enter), "over-udp")
		b.Want(b.sh("%s dig @127.0.0.1 big.example TXT", enter), "over-tcp")
		p.kill()
	}
}

// translator runs Tayga for a prefix, and Unbound as the resolver that tells of it. It returns what stops both.
func (b bench) translator(prefix string) (stop func()) {
	b.Write("tayga.conf", "tun-device nat64\nipv4-addr 192.168.255.1\nipv6-addr fd00:ff::1\ndynamic-pool 192.168.255.0/24\nprefix "+prefix+"\n")
	tayga := b.spawn("Dynamic pool", "stdbuf -oL tayga -d -c tayga.conf")
	b.Eventually(func() string { return b.sh("ip link set nat64 up && echo done") }, "done")
	b.must("ip route add 192.168.255.0/24 dev nat64; ip route add %s dev nat64", prefix)
	b.Write("ipv4only.zone", "@ 600 SOA . . 1 1 1 1 600\n@ 600 NS ns.example.\n@ 600 A 192.0.0.170\n@ 600 A 192.0.0.171\n")
	b.Write("unbound.conf", fmt.Sprintf(`
server:
  interface: fd00:1::1
  access-control: fd00::/8 allow
  module-config: "dns64 iterator"
  dns64-prefix: %s
  do-ip4: no
  directory: %q
  username: ""
  chroot: ""
  pidfile: ""
  use-syslog: no
auth-zone:
  name: ipv4only.arpa
  zonefile: ipv4only.zone
  for-downstream: no
`, prefix, b.Dir))
	unbound := b.spawn("start of service", "unbound -d -c unbound.conf")
	return func() {
		tayga.kill()
		unbound.kill()
	}
}

func TestIPv4ServersThroughTayga(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newBench(t)
	b.becomeRouter()
	enter := b.plugIn(1, 1500)
	b.must("%s ip -4 addr flush dev eth0; echo nameserver fd00:1::1 >/etc/resolv.conf", enter)
	b.listenOnRealAddresses()
	dig := func(name string) string { return b.sh("%s dig +tries=1 @127.0.0.1 %s", enter, name) }
	const listen = "listen: {dns: '127.0.0.1:53'}\nnetwork: {fallback: [], portal: off}\n"

	stop := b.translator("2001:db8:64::/96")
	b.Configure(listen + "resolver: {nat64: off}")
	p := b.spawn("ready; try", "%s rootward serve --config rootward.yaml", enter)
	b.Want(dig("a.insecure.example"), "SERVFAIL")
	p.kill()

	b.Configure(listen)
	p = b.spawn("ready; try", "%s rootward serve --config rootward.yaml", enter)
	b.Want(dig("www.secure.example"), address, " ad;")
	b.Want(p.log.String(), "prefix=2001:db8:64::/96")
	b.Want(b.sh("%s rootward trace --config rootward.yaml www.secure.example", enter), address)

	stop()
	b.translator("2001:db8:122::/48")
	b.must("%s sh -ec 'ip addr add fd00:1::3/64 dev eth0; ip addr del fd00:1::2/64 dev eth0'", enter)
	b.Eventually(func() string { return dig("b.insecure.example") }, address)
	b.Want(p.log.String(), "prefix=2001:db8:122::/48")

	b.must(": >/etc/resolv.conf")
	b.Configure(listen + "resolver: {nat64: '2001:db8:122::/48', ipv4: false, outgoing: ['fd00:1::3']}")
	b.Must(p.Process.Signal(syscall.SIGHUP))
	b.Eventually(p.log.String, "reloaded")
	for _, s := range b.Net.Servers() {
		s.Script(func(q testnet.Query, m *dns.Msg) *dns.Msg {
			m.Truncated = q.Protocol == wire.UDP
			return m
		})
	}
	b.Want(dig("c.insecure.example"), address)
}
