package resolver_test

// Faults that authoritative servers really have.

import (
	"fmt"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

func (w *world) health(s *testnet.Server) cache.Health {
	servers := w.resolver().Cache().Servers
	return servers.Health(cache.Endpoint{Addr: netip.AddrPortFrom(s.Addr, 53)}, servers.Now())
}

func TestAMinimisedNameIsMishandled(t *testing.T) {
	each(t, map[string]testnet.Fault{
		"NXDOMAIN": testnet.Rcode(dns.RcodeNameError), "REFUSED": testnet.Rcode(dns.RcodeRefused),
		"SERVFAIL": testnet.Rcode(dns.RcodeServerFailure), "silence": testnet.Silent,
		"CNAME": func(q testnet.Query, m *dns.Msg) *dns.Msg {
			m.Answer = testnet.Records(".", q.Name+" CNAME elsewhere.example.")
			return m
		},
	}, func(w *world, fault testnet.Fault) {
		for name, options := range map[string][]testnet.Option{"plain.example.": nil, "signed.example.": {testnet.Signed()}} {
			z := w.Zone(name, "a.b.c A "+address, options...)
			z.Script(testnet.When(func(q testnet.Query) bool { return q.Name == "c."+name || q.Name == "b.c."+name }, fault))
			w.ask("a.b.c." + name).has(address)
			lame := w.resolver().Cache().Servers.ServiceRetryAt(cache.Service{Zone: wire.MustName(name), Addr: netip.AddrPortFrom(z.Servers[0].Addr, 53)})
			w.check(lame == 0 && w.health(z.Servers[0]).Failures == 0, "the probe was held against the server")
		}
	})
}

func TestAValidatedNXDOMAINEndsMinimisationEarly(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site, testnet.Signed())
		w.ask("x.y.no.a.example").nxdomain().secure()
		w.check(len(w.Queries(testnet.About("x.y.no.a.example"))) == 0, "the whole name was sent")
	})
}

func TestNXDOMAINForOneTypeDoesNotHideAnother(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "only TXT hello").Script(testnet.When(testnet.OfType(dns.TypeA), testnet.Edit(func(m *dns.Msg) { m.Rcode = dns.RcodeNameError })))
		w.ask("only.a.example").nxdomain()
		w.ask("only.a.example TXT").has("hello")
	})
}

func TestRepliesWithoutAA(t *testing.T) {
	scenario(t, func(w *world) {
		noAA := testnet.Edit(func(m *dns.Msg) { m.Authoritative = false })
		w.Zone("all.example", site, testnet.On(w.NewServer(), w.NewServer())).Script(noAA)
		w.ask("www.all.example").has(address)
		w.ask("www.all.example MX").noData()
		w.Zone("one.example", "* A "+address, testnet.On(w.NewServer().Script(noAA, testnet.Tamper), w.NewServer().Delay(90*time.Millisecond)))
		for i := range 5 {
			w.ask(fmt.Sprintf("%d.one.example", i)).has(address)
		}
	})
}

func TestServersThatDislikeEDNS(t *testing.T) {
	hasEDNS := func(q testnet.Query) bool { return q.IsEdns0() != nil }
	hasOption := func(q testnet.Query) bool { return hasEDNS(q) && len(q.IsEdns0().Option) > 0 }
	type quirk struct {
		fault      testnet.Fault
		remembered bool
	}
	each(t, map[string]quirk{
		"FORMERR for options":  {testnet.When(hasOption, testnet.Rcode(dns.RcodeFormatError)), true},
		"FORMERR for EDNS":     {testnet.When(hasEDNS, testnet.Rcode(dns.RcodeFormatError)), true},
		"NOTIMP for EDNS":      {testnet.When(hasEDNS, testnet.Rcode(dns.RcodeNotImplemented)), true},
		"silence for EDNS":     {testnet.When(hasEDNS, testnet.Silent), false},
		"large replies vanish": {testnet.When(testnet.Over(wire.UDP), testnet.Silent), false},
		"lower-cased question": {testnet.Edit(func(m *dns.Msg) { m.Question[0].Name = strings.ToLower(m.Question[0].Name) }), true},
	}, func(w *world, c quirk) {
		w.cfg.SendCookies = true
		w.Zone("somewhatlongname.example", "* A "+address).Script(c.fault)
		w.ask("first.somewhatlongname.example").has(address)
		n := w.sent(func() { w.ask("second.somewhatlongname.example").has(address) })
		w.check(n == 1 || !c.remembered, "the quirk was forgotten: %d queries", n)
	})
}

func TestTheChildNamesServersThatRefuse(t *testing.T) {
	scenario(t, func(w *world) {
		refuser := w.NewServer()
		w.Zone("a.example", "* A "+address).Remove("a.example", dns.TypeNS).Add("@ NS bad\nbad A " + refuser.Addr.String())
		w.ask("a.example NS").has("bad.a.example.")
		w.ask("www.a.example").has(address)
		w.check(len(w.Queries(testnet.To(refuser))) == 0, "the child's server was preferred")
	})
}

func TestTheChildsServersAreALastResort(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", "* A "+address)
		z.Add("@ NS spare\nspare A " + w.NewServer().Serve(z).Addr.String())
		w.ask("a.example NS")
		z.Script(testnet.Rcode(dns.RcodeRefused))
		w.ask("www.a.example").has(address)
	})
}

func TestAServersNameDoesNotExist(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("some.example", site, testnet.Glueless("gone.host.example", "ns.host.example"))
		w.Zone("host.example", "ns A "+z.Servers[0].Addr.String())
		w.Zone("none.example", site, testnet.Glueless("gone.host.example"))
		w.ask("www.some.example").has(address)
		w.restart()
		w.ask("www.none.example").fails(wire.CodeUnreachable, "gone.host.example. does not exist")
	})
}

func TestZonesThatDependOnEachOther(t *testing.T) {
	scenario(t, func(w *world) {
		w.TLD.Servers[0].Delay(10 * time.Millisecond)
		w.Zone("z0.example", site, testnet.Glueless("ns.z1.example"))
		w.Zone("z1.example", site, testnet.Glueless("ns.z0.example"))
		w.askAtOnce(2, func(i int) {
			w.ask(fmt.Sprintf("www.z%d.example", i)).fails(wire.CodeUnreachable, "itself").within(100 * time.Millisecond)
		})
	})
}

func TestUnusableGlueIsNeverAsked(t *testing.T) {
	scenario(t, func(w *world) {
		w.TLD.Add(`a NS ns.a
			ns.a A 0.0.0.0
			ns.a A 0.1.2.3
			ns.a A 127.0.0.1
			ns.a A 224.0.0.251
			ns.a A 255.255.255.255
			ns.a A 169.254.169.254
			ns.a AAAA ::
			ns.a AAAA ::1
			ns.a AAAA ff02::fb
			ns.a AAAA ::ffff:127.0.0.1`)
		w.ask("www.a.example").fails(wire.CodeUnreachable, "a.example.")
		for _, q := range w.Queries() {
			w.check(q.Msg != nil, "%s was asked", q.Server)
		}
	})
}

func TestManyClientsWaitOnOneOutage(t *testing.T) {
	each(t, map[string]int{"one name": 1, "many names": 200}, func(w *world, names int) {
		z := w.Zone("a.example", "* A "+address)
		w.ask("warm.a.example")
		z.Script(testnet.Silent)
		w.askAtOnce(200, func(i int) { w.ask(fmt.Sprintf("%d.a.example", i%names)).fails(wire.CodeUnreachable, "a.example.") })
		w.check(w.health(z.Servers[0]).Failures == 1, "%d failures were counted", w.health(z.Servers[0]).Failures)
	})
}

func TestOneLostPacketIsSentAgain(t *testing.T) {
	scenario(t, func(w *world) {
		var seen atomic.Int32
		z := w.Zone("a.example", site).Script(testnet.When(func(testnet.Query) bool { return seen.Add(1) == 1 }, testnet.Silent))
		w.askAtOnce(200, func(int) { w.ask("www.a.example").has(address).within(300 * time.Millisecond) })
		w.check(seen.Load() == 2 && w.health(z.Servers[0]).Failures == 0, "%d queries were sent", seen.Load())
	})
}

func TestEachServerInBackoffStillHasATry(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", "* A "+address, testnet.On(w.NewServer(), w.NewServer()))
		w.ask("0.a.example")
		z.Script(testnet.Rcode(dns.RcodeRefused))
		w.ask("1.a.example").fails(wire.CodeUnreachable, "REFUSED")
		for i, s := range z.Servers {
			s.Script()
			w.ask(fmt.Sprintf("%d.a.example", 2+i)).has(address).within(0)
			s.Script(testnet.Rcode(dns.RcodeRefused))
		}
	})
}

func TestALongChainThroughGluelessZonesOnAColdCache(t *testing.T) {
	scenario(t, func(w *world) {
		for i := range 17 {
			record := fmt.Sprintf("www CNAME www.z%d.example.", i+1)
			if i == 16 {
				record = site
			}
			z := w.Zone(fmt.Sprintf("z%d.example", i), record, testnet.Signed(), testnet.Glueless(fmt.Sprintf("ns.dns.host%d.tld%d", i, i)))
			w.Zone(fmt.Sprintf("tld%d", i), "", testnet.Signed())
			w.Zone(fmt.Sprintf("host%d.tld%d", i, i), "ns.dns A "+z.Servers[0].Addr.String(), testnet.Signed())
		}
		w.ask("www.z0.example").has(address).secure()
	})
}

func TestAReverseNameOf34Labels(t *testing.T) {
	each(t, denialKinds(), func(w *world, kind testnet.Option) {
		name, _ := dns.ReverseAddr("2a00:1:2:3:4:5:6:7")
		for _, labels := range []int{1, 2, 5, 10, 14, 18} {
			w.Zone(wire.MustName(name).Suffix(labels).String(), "", kind)
		}
		w.Zone(wire.MustName(name).Suffix(22).String(), name+" PTR host.example.", kind)
		w.ask(name + " PTR").has("host.example.").secure()
		w.ask("f" + name[1:] + " PTR").nxdomain().secure()
	})
}

func TestAnAAAAOfFourBytes(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site).Script(func(q testnet.Query, m *dns.Msg) *dns.Msg {
			m.Answer = []dns.RR{&dns.RFC3597{Hdr: dns.RR_Header{Name: q.Name, Rrtype: dns.TypeAAAA, Class: 1, Ttl: 60}, Rdata: "c0000201"}}
			return m
		})
		w.ask("www.a.example AAAA").fails(wire.CodeUnreachable, "malformed")
	})
}

func TestASignedParentsWithdrawalIsBelievedAtOnce(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "* A "+address)
		w.ask("0.a.example").has(address)
		w.TLD.Remove("a.example").Remove("ns1.a.example")
		time.Sleep(10 * time.Minute)
		w.ask("1.a.example").nxdomain().secure()
	})
}

func TestAWithdrawnDelegationEnds(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.InsecureZones = []string{"example"}
		z := w.Zone("a.example", "* 60 A "+address)
		z.Script(testnet.Edit(func(m *dns.Msg) {
			if m.Authoritative {
				m.Ns = testnet.Records(z.Name, "@ 86400 NS ns1")
				m.Extra = testnet.Records(z.Name, "ns1 86400 A "+z.Servers[0].Addr.String())
			}
		}))
		w.Zone("sub.a.example", "* 60 A "+address)
		w.ask("0.a.example").has(address)
		w.TLD.Remove("a.example").Remove("ns1.a.example")
		for i := range 5 {
			time.Sleep(10 * time.Minute)
			w.ask(fmt.Sprintf("%d.sub.a.example", i)).has(address)
			w.ask("a.example NS")
		}
		time.Sleep(10 * time.Minute)
		w.ask("0.a.example").nxdomain()
		w.ask("0.sub.a.example").nxdomain()
	})
}

func TestIPv6DropsEverything(t *testing.T) {
	scenario(t, func(w *world) {
		slowed := 0
		for i := range 20 {
			w.Zone(fmt.Sprintf("z%d.example", i), site, testnet.On(w.NewServer6().Script(testnet.Silent), w.NewServer6().Script(testnet.Silent), w.NewServer()))
			if w.ask(fmt.Sprintf("www.z%d.example", i)).has(address).within(400*time.Millisecond).took > 0 {
				slowed++
			}
		}
		w.check(slowed <= 1, "%d lookups were slowed", slowed)
	})
}

func TestOneDeadIPv6ServerDoesNotPutIPv6Second(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("dead.example", site, testnet.On(w.NewServer6().Script(testnet.Silent), w.NewServer().Delay(100*time.Millisecond)))
		w.Zone("a.example", site, testnet.On(w.NewServer6().Delay(5*time.Millisecond), w.NewServer().Delay(200*time.Millisecond)))
		w.ask("www.dead.example").has(address)
		w.ask("www.a.example").has(address).within(100 * time.Millisecond)
	})
}
