package daemon_test

import (
	"fmt"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/testnet"
)

func TestALocalDomainHasOnlyItsLocalNames(t *testing.T) {
	r := daemontest.New(t)
	r.Start(`local: {domains: [insecure.example], records: ["nas.rack.insecure.example A 192.168.1.5"]}`)
	r.Want(r.Ask("nas.rack.insecure.example"), "A 192.168.1.5")
	r.Want(r.Ask("nas.rack.insecure.example AAAA"), "NOERROR", "ANSWER: 0")
	r.Want(r.Ask("rack.insecure.example"), "NOERROR", "ANSWER: 0")
	r.Want(r.Ask("other.insecure.example"), "NXDOMAIN", "insecure.example. 60 IN SOA")
	r.Want(fmt.Sprint(r.Net.Queries(testnet.About("other.insecure.example"))), "[]")
	r.Want(r.Ask("www.secure.example"), address)
}

func TestALocalDomainThatIsForwardedIsForwarded(t *testing.T) {
	r := daemontest.New(t)
	r.Start(fmt.Sprintf(`
local: {domains: [insecure.example], records: ["nas.insecure.example A 192.168.1.5"]}
forwards: [{zone: insecure.example, servers: [%s]}]`, r.Net.NewForwarder().Addr))
	r.Want(r.Ask("nas.insecure.example"), "A 192.168.1.5")
	r.Want(r.Ask("other.insecure.example"), address)
}

func TestADomainThatOnlyAViewHasHidesAForwardFromIt(t *testing.T) {
	r := daemontest.New(t)
	r.Start(fmt.Sprintf(`
views: [{clients: [loopback], local: {domains: [insecure.example]}}]
forwards: [{zone: insecure.example, servers: [%s]}]`, r.Net.NewForwarder().Addr))
	r.Want(r.Ask("other.insecure.example"), "NXDOMAIN")
}

func TestATransparentNameKeepsItsOtherPublicTypes(t *testing.T) {
	r := daemontest.New(t)
	r.Net.Zone("firm.example", "* A "+address+"\n* AAAA 2001:db8::1\n* MX 10 mail\n* HTTPS 1 . ipv4hint="+address)
	r.Start(`
local:
  records: ["www.firm.example A 192.168.1.5", "key.firm.example TXT ours", "www.secure.example A 192.168.1.6", "a.own.firm.example A 192.168.1.7"]
  domains: [own.firm.example]
  transparent: [firm.example]`)
	r.Want(r.Ask("www.firm.example"), "A 192.168.1.5")
	r.Want(r.Ask("www.firm.example MX"), "MX 10")
	r.Want(r.Ask("www.firm.example AAAA"), "NOERROR", "ANSWER: 0")
	r.Want(r.Ask("www.firm.example HTTPS"), "NOERROR", "ANSWER: 0")
	r.Want(r.Ask("key.firm.example"), address)
	r.Want(r.Ask("a.own.firm.example MX"), "ANSWER: 0")
	r.Want(r.Ask("www.secure.example MX"), " aa ", "ANSWER: 0")
}

func TestAStubsServerMayHaveALocalName(t *testing.T) {
	r := daemontest.New(t)
	z := r.Net.Zone("corp.example", "pc A "+address, testnet.NotDelegated())
	r.Start(fmt.Sprintf(`
local: {records: ["dc.firm.example A %s"]}
stubs: [{zone: corp.example, servers: [dc.firm.example], insecure: true}]`, z.Servers[0].Addr))
	r.Want(r.Ask("pc.corp.example"), address)
	r.Want(fmt.Sprint(r.Net.Queries(testnet.About("firm.example"))), "[]")
}

func TestDNS64GivesAPolicyZoneTheAddressInside(t *testing.T) {
	r := daemontest.New(t)
	r.Write("policy.rpz", "$ORIGIN rpz.\n@ 60 SOA ns hostmaster 1 1 1 1 1\n32.1.2.0.192.rpz-ip CNAME .\n")
	r.Start(`{resolver: {dns64: "2001:db8:64::/96"}, block: {lists: [policy.rpz]}}`)
	r.Want(r.Ask("www.secure.example AAAA"), "NXDOMAIN")
}

func TestTheSettingsForDenialsAndForwardsReachTheResolver(t *testing.T) {
	r := daemontest.New(t)
	down := r.Net.NewForwarder().Script(testnet.Rcode(dns.RcodeRefused))
	r.Start(fmt.Sprintf(`
cache: {min_ttl: 2h, max_negative_ttl: 7s}
forwards:
  - {zone: secure.example, servers: [%[1]s], or_recurse: true}
  - {zone: insecure.example, servers: [%[1]s], except: [open.insecure.example]}`, down.Addr))
	r.Want(r.Ask("www.secure.example"), " 7200 IN A")
	r.Want(r.Ask("none.secure.example"), " 7 IN SOA")
	r.Want(r.Ask("www.open.insecure.example"), address)
	r.Want(r.Ask("www.insecure.example"), "SERVFAIL")
}

func TestALocalDomainIsNeverResolvedFromTheRoot(t *testing.T) {
	r := daemontest.New(t)
	r.Start(fmt.Sprintf(`
local: {domains: [insecure.example]}
forwards: [{zone: insecure.example, servers: [%s], or_recurse: true}]`, r.Net.NewForwarder().Script(testnet.Rcode(dns.RcodeRefused)).Addr))
	r.Want(r.Ask("other.insecure.example"), "SERVFAIL")
}
