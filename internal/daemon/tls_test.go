package daemon_test

import (
	"crypto/tls"
	"fmt"
	"regexp"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const allListeners = "listen: {dot: '127.0.0.1:0', doh: '127.0.0.1:0', doq: '127.0.0.1:0'}\n"

func presentedPin(r *daemontest.Rig) string {
	conn, err := tls.Dial("tcp", r.Daemon.Addr(wire.DoT).String(), &tls.Config{InsecureSkipVerify: true})
	r.Must(err)
	defer conn.NetConn().Close()
	return transport.Pin(conn.ConnectionState().PeerCertificates[0])
}

func TestASelfSignedPairIsKeptAndServesEveryTransport(t *testing.T) {
	r := daemontest.New(t).Start(allListeners)
	pin := regexp.MustCompile(`pin="?([^" ]+)`).FindStringSubmatch(r.Log.String())[1]
	r.Start(allListeners)
	var client transport.Client
	defer client.CloseConnections()
	m := daemontest.Question("www.secure.example")
	for _, protocol := range []wire.Protocol{wire.DoT, wire.DoH, wire.DoQ} {
		query, _ := m.Pack()
		reply, err := client.Exchange(t.Context(), transport.Target{Protocol: protocol, Addr: r.Daemon.Addr(protocol), Trust: transport.Trust{Pin: pin}}, query)
		r.Must(err)
		r.Want(fmt.Sprint(len(reply), string(transport.JSON(reply))), "468{", `"AD":true`, address)
	}
	dot := fmt.Sprintf(`1 localhost. alpn="dot" port="%d"`, r.Daemon.Addr(wire.DoT).Port())
	r.Want(r.Ask("_dns.resolver.arpa SVCB"), dot, `alpn="h2,h3"`, `dohpath="/dns-query{?dns}"`, `alpn="doq"`)
	r.Want(r.Start("").Ask("_dns.resolver.arpa SVCB"), "NOERROR", "ANSWER: 0")
}

func TestCertificatesReloadAndABrokenPairDoesNot(t *testing.T) {
	r := daemontest.New(t)
	first, second := certs.Generate("a"), certs.Generate("b")
	certPEM, keyPEM := certs.Encode(first)
	r.Write("cert", string(certPEM))
	r.Write("key", string(keyPEM))
	r.Start(allListeners + "tls: {cert: cert, key: key}")
	certPEM, keyPEM = certs.Encode(second)
	r.Write("cert", string(certPEM))
	r.Want(presentedPin(r), transport.Pin(first.Leaf))
	r.Write("key", string(keyPEM))
	r.Want(presentedPin(r), transport.Pin(second.Leaf))
}

func TestARenewedCertificateChangesTheNamesThatDescribeUs(t *testing.T) {
	r := daemontest.New(t)
	renew := func(name string) *tls.Certificate {
		cert := certs.Generate(name)
		certPEM, keyPEM := certs.Encode(cert)
		r.Write("cert", string(certPEM))
		r.Write("key", string(keyPEM))
		return cert
	}
	renew("old.insecure.example")
	r.Start(allListeners + "tls: {cert: cert, key: key}")
	r.Want(fmt.Sprint(r.Daemon.Network().Check(t.Context())), "online")
	for range 3 { // the last reply is a packed one
		r.Want(r.Ask("old.insecure.example RESINFO"), "qnamemin")
		r.Want(r.Ask("new.insecure.example RESINFO"), "!qnamemin")
		r.Want(r.Ask("_dns.resolver.arpa SVCB"), "old.insecure.example")
	}
	renewed := renew("new.insecure.example")
	r.Want(presentedPin(r), transport.Pin(renewed.Leaf))
	r.Want(r.Ask("old.insecure.example RESINFO"), "!qnamemin")
	r.Want(r.Ask("new.insecure.example RESINFO"), "qnamemin")
	r.Want(r.Ask("_dns.resolver.arpa SVCB"), "new.insecure.example", "!old")
}

func TestKeepaliveAndPaddingOnlyWhereTheyBelong(t *testing.T) {
	r := daemontest.New(t).Start("limits: {idle_timeout: 12s}")
	m := daemontest.Question("localhost")
	m.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_TCP_KEEPALIVE{}, &dns.EDNS0_PADDING{}}
	reply, _, err := (&dns.Client{Net: "tcp"}).Exchange(m, r.Daemon.Addr(wire.UDP).String())
	r.Want(fmt.Sprint(reply, err), "KEEPALIVE: use tcp keep-alive, timeout 12000ms", "!PADDING")
	r.Want(r.Send(m), "!KEEPALIVE", "!PADDING")
}

func TestForwardingToOurselvesIsRefused(t *testing.T) {
	r := daemontest.New(t).Start("")
	addr := r.Daemon.Addr(wire.UDP)
	r.Stop()
	r.Configure(fmt.Sprintf("listen: {dns: %q}\nforwards: [{zone: ., servers: 'localhost:%d'}]", addr, addr.Port()))
	_, err := daemon.Start(r.Options)
	r.Want(fmt.Sprint(err), "this resolver itself")
}
