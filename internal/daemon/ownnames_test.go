package daemon_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

func underArpa(q testnet.Query) bool { return strings.HasSuffix(q.Name, "arpa.") }

func TestServiceAndIPv4OnlyNamesStayHome(t *testing.T) {
	r := daemontest.New(t).Start("")
	r.Want(r.Ask("x.default.service.arpa"), "NXDOMAIN", " aa ")
	r.Want(r.Ask("IPv4only.arpa"), "192.0.0.170", "192.0.0.171", " aa ")
	r.Want(r.Ask("ipv4only.arpa AAAA"), "NOERROR", "ANSWER: 0")

	r.Start("resolver: {dns64: '2001:db8:122::/48'}")
	r.Want(r.Ask("ipv4only.arpa AAAA"), "2001:db8:122:c000:0:aa00::", "2001:db8:122:c000:0:ab00::")
	r.Want(r.Ask("ipv4only.arpa TXT"), "NOERROR", "ANSWER: 0")
	r.Want(r.Ask("x.ipv4only.arpa"), "NXDOMAIN")
	reverse, _ := dns.ReverseAddr("2001:db8:122:c000:0:ab00::")
	r.Want(r.Ask(reverse+" PTR"), "PTR ipv4only.arpa.")
	if sent := r.Net.Queries(underArpa); len(sent) > 0 {
		t.Errorf("sent upstream: %v", sent[0].Name)
	}
	r.Want(r.Ask("ipv4only.arpa DS"), "! aa ")
}

func TestAForwardersNAT64PrefixReachesClients(t *testing.T) {
	r := daemontest.New(t)
	r.Net.Zone("ipv4only.arpa", "@ AAAA 2001:db8:64::c000:aa")
	forward := fmt.Sprintf("forwards: [{zone: ., servers: [%s]}]\n", r.Net.NewForwarder().Addr)
	r.Want(r.Start(forward).Ask("ipv4only.arpa AAAA"), "2001:db8:64::c000:aa")
	r.Want(r.Start(forward+"resolver: {dns64: '64:ff9b::/96'}").Ask("ipv4only.arpa AAAA"), "64:ff9b::c000:aa", "!2001:")
}

func TestResolverInfoFollowsTheConfiguration(t *testing.T) {
	r := daemontest.New(t)
	certPEM, keyPEM := certs.Encode(certs.Generate("dns.insecure.example"))
	r.Write("cert", string(certPEM))
	r.Write("key", string(keyPEM))
	r.Start("tls: {cert: cert, key: key}")
	for _, name := range []string{"resolver.arpa", "dns.insecure.example"} {
		r.Want(r.Ask(name+" RESINFO"), " aa ", `RESINFO "qnamemin" "exterr=0,1,2,3,6,`)
	}
	r.Want(r.Ask("dns.insecure.example"), address)
	r.Want(r.Ask("other.insecure.example RESINFO"), "ANSWER: 0")
	r.Start("resolver: {qname_minimisation: false, serve_stale: false}\ndnssec: {validate: false}")
	r.Want(r.Ask("resolver.arpa RESINFO"), `RESINFO "exterr=0,14,15,`)
	r.Start("local: {records: ['resolver.arpa RESINFO qnamemin infourl=https://dns.example/']}")
	r.Want(r.Ask("resolver.arpa RESINFO"), `"qnamemin" "infourl=https://dns.example/"`, "!exterr")
}

func TestDiscoveryHintsAtTheAddressThatWasAsked(t *testing.T) {
	r := daemontest.New(t).Start("listen: {dns: ['0.0.0.0:0'], dot: ['0.0.0.0:0']}")
	server := netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), r.Daemon.Addr(wire.UDP).Port())
	for _, network := range []string{"udp", "tcp"} {
		client := dns.Client{Net: network, Timeout: daemontest.Patience}
		reply, _, err := client.Exchange(daemontest.Question("_dns.resolver.arpa SVCB"), server.String())
		r.Must(err)
		r.Want(reply.String(), `ipv4hint="127.0.0.1"`, "A\t127.0.0.1")
	}
}

func TestReportsAndKeyTagSignalsCanBeTurnedOn(t *testing.T) {
	r := daemontest.New(t)
	r.Net.ZoneNamed("bogus.example.").Script(testnet.Edit(func(reply *dns.Msg) {
		if opt := reply.IsEdns0(); opt != nil {
			opt.Option = append(opt.Option, &dns.EDNS0_LOCAL{Code: 18, Data: []byte(wire.MustName("insecure.example"))})
		}
	}))
	r.Start("resolver: {error_reports: true}\ndnssec: {signal_key_tags: true}")
	r.Want(r.Ask("www.bogus.example"), "SERVFAIL")
	sent := func() (names string) {
		for _, q := range r.Net.Queries(testnet.OfType(dns.TypeTXT, dns.TypeNULL)) {
			names += q.Name + " "
		}
		return names
	}
	r.Eventually(sent, "_er.1.www.bogus.example.7._er.insecure.example.")
	r.Eventually(sent, "_ta-")
}
