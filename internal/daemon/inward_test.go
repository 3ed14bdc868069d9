package daemon_test

import (
	"fmt"
	"net"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

const inside = "192.168.1.11"

// withPublicAliases returns a rig in which a signed zone has aliases of names in other zones.
func withPublicAliases(t *testing.T) *daemontest.Rig {
	r := daemontest.New(t)
	r.Net.Zone("dead.example", "www A "+address).Script(testnet.Silent)
	r.Net.Zone("site.example", `out CNAME www.secure.example.
twice CNAME out
*.wild CNAME www.secure.example.
moved DNAME secure.example.
missing CNAME no.secure.example.
bogus CNAME www.bogus.example.
dead CNAME www.dead.example.
lan CNAME nas.lan.
self CNAME localhost.
photos CNAME nas
`, testnet.Signed())
	return r
}

func TestAPublicAliasEndsAtTheLocalName(t *testing.T) {
	r := withPublicAliases(t)
	r.Write("hosts", inside+" www.secure.example no.secure.example www.bogus.example www.dead.example nas.lan")
	r.Write("ads", "nas.lan") // local names come before lists
	r.Start("local: {hosts: hosts}\nblock: {lists: ads}")
	for range 3 { // from the network, from the cache, and packed if it may be
		for _, label := range []string{"out", "twice", "a.wild", "www.moved", "missing", "bogus", "dead", "lan"} {
			r.Want(r.Ask(label+".site.example"), "NOERROR", "qr rd ra;", "CNAME", inside, "!"+address)
		}
		r.Want(r.Ask("www.moved.site.example"), "DNAME secure.example.")
		r.Want(r.Ask("missing.site.example AAAA"), "NOERROR", "qr rd ra;", "ANSWER: 1", "SOA")
		r.Want(r.Ask("out.site.example CNAME"), " ad;", "ANSWER: 1")
	}
	for _, target := range []string{"www.secure.example", "www.dead.example", "lan", "nas.lan"} {
		r.Want(fmt.Sprint(r.Net.Queries(testnet.About(target))), "[]")
	}
}

func TestAValidatingClientGetsTheProofsOfThePublicPart(t *testing.T) {
	r := withPublicAliases(t).Start("local: {records: www.secure.example A " + inside + "}")
	for _, checkingDisabled := range []bool{true, false, true, false} {
		m := daemontest.Question("a.wild.site.example")
		m.IsEdns0().SetDo()
		m.CheckingDisabled = checkingDisabled
		r.Want(r.Send(m), inside, "RRSIG CNAME", "RRSIG NSEC", "!RRSIG A ", "! ad")
	}
}

func TestAliasesGoInAndOutOfLocalData(t *testing.T) {
	r := withPublicAliases(t)
	r.Write("zone", "$ORIGIN lan.\nin CNAME lan.site.example.\nnas CNAME www.insecure.example.")
	r.Start("local: {zones: zone, records: www.secure.example CNAME out.site.example}\nresolver: {dns64: '2001:db8::/96'}")
	for range 3 {
		r.Want(r.Ask("in.lan"), "qr aa rd ra;", "ANSWER: 4", address)
		r.Want(r.Ask("lan.site.example AAAA"), "ANSWER: 3", "AAAA 2001:db8::c000:201")
		r.Want(r.Ask("out.site.example"), "SERVFAIL", "loop")
	}
}

func askFrom(r *daemontest.Rig, client, question string) string {
	c := dns.Client{Timeout: daemontest.Patience, Dialer: &net.Dialer{LocalAddr: &net.UDPAddr{IP: net.ParseIP(client)}}}
	reply, _, err := c.Exchange(daemontest.Question(question), r.Daemon.Addr(wire.UDP).String())
	if err != nil {
		r.T.Skip("this machine has no second loopback address: ", err)
	}
	return reply.String()
}

func TestAPublicAliasEndsWhereEachClientsViewSays(t *testing.T) {
	r := withPublicAliases(t)
	r.Write("data", "%in:127.0.0.2\n+www.secure.example:"+inside+":60::in")
	for _, config := range []string{
		"views: [{name: home, clients: 127.0.0.2, local: {records: www.secure.example A " + inside + "}}]",
		"local: {tinydns: data}",
	} {
		r.Start(config)
		for range 3 {
			r.Want(askFrom(r, "127.0.0.1", "out.site.example"), address, " ad;")
			r.Want(askFrom(r, "127.0.0.2", "out.site.example"), inside, "! ad;")
		}
	}
}

func TestAPublicAliasFollowsChangesOfLocalData(t *testing.T) {
	r := withPublicAliases(t)
	r.Write("hosts", "")
	r.Start("local: {hosts: hosts}")
	for range 3 {
		r.Want(r.Ask("out.site.example"), address)
	}
	r.Write("hosts", inside+" www.secure.example")
	r.Await("out.site.example", inside)
	r.Write("hosts", "")
	r.Await("out.site.example", " ad;")
}

func TestAnAliasDoesNotGetAroundRebindingProtection(t *testing.T) {
	r := withPublicAliases(t)
	r.Write("hosts", inside+" www.secure.example nas.lan nas.site.example")
	r.Start("local: {hosts: hosts}\nblock: {rebinding: true, rebinding_allow: out.site.example}")
	for range 3 {
		r.Want(r.Ask("self.site.example"), "ANSWER: 0", "rebinding")
		r.Want(r.Ask("lan.site.example"), "ANSWER: 0", "rebinding")
		r.Want(r.Ask("out.site.example"), inside)
		r.Want(r.Ask("photos.site.example"), inside)
	}
}

func TestEveryAliasIntoLocalDataMeetsRebindingProtection(t *testing.T) {
	r := withPublicAliases(t)
	r.Net.Zone("stranger.example", "cdn CNAME nas.lan.")
	r.Write("hosts", inside+" nas.lan")
	r.Start("local: {hosts: hosts, records: nas.site.example CNAME cdn.stranger.example}\nblock: {rebinding: true}")
	for range 3 {
		r.Want(r.Ask("nas.site.example"), "rebinding", "ANSWER: 1,")
		r.Want(r.Ask("photos.site.example"), "rebinding", "ANSWER: 2,")
	}
}
