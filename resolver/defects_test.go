package resolver_test

// Servers with one defect each, and what must not be concluded from one odd packet.

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const anyName = "* A " + address + "\n"

// defect makes a server misbehave.
type defect func(*testnet.Server)

func scripted(faults ...testnet.Fault) defect { return func(s *testnet.Server) { s.Script(faults...) } }
func garbling(g testnet.Garbling) defect      { return func(s *testnet.Server) { s.Garble(g) } }

func ednsDefects() map[string]defect {
	return map[string]defect{
		"FORMERR":     scripted(testnet.When(testnet.WithEDNS, testnet.Rcode(dns.RcodeFormatError))),
		"SERVFAIL":    scripted(testnet.When(testnet.WithEDNS, testnet.Rcode(dns.RcodeServerFailure))),
		"silence":     scripted(testnet.When(testnet.WithEDNS, testnet.Silent)),
		"missing OPT": garbling(testnet.MissingOPT),
		"blanked OPT": garbling(testnet.BlankedOPT),
		"garbage OPT": garbling(testnet.GarbageOPT),
	}
}

// denial is what a server says that does not know the name, with an SOA that lets it be cached.
func denial(rcode int) testnet.Fault {
	return func(q testnet.Query, _ *dns.Msg) *dns.Msg {
		m := testnet.Rcode(rcode)(q, nil)
		m.Ns = testnet.Records(".", wire.MustName(q.Name).Suffix(2).String()+" SOA ns. h. 1 1 1 1 300")
		return m
	}
}

func caseDefects() map[string]defect {
	return map[string]defect{
		"REFUSED":  scripted(testnet.When(testnet.InMixedCase, testnet.Rcode(dns.RcodeRefused))),
		"NXDOMAIN": scripted(testnet.When(testnet.InMixedCase, denial(dns.RcodeNameError))),
		"NODATA":   scripted(testnet.When(testnet.InMixedCase, denial(dns.RcodeSuccess))),
		"silence":  scripted(testnet.When(testnet.InMixedCase, testnet.Silent), testnet.When(testnet.Over(wire.TCP), testnet.Silent)),
	}
}

func (w *world) forwardTo(servers ...*testnet.Server) {
	route := resolver.Route{Zone: ".", Forward: true}
	for _, s := range servers {
		route.Servers = append(route.Servers, s.Addr.String())
	}
	w.cfg.Routes = []resolver.Route{route}
}

// insist asks as a stub resolver does, again after each failure, for at most the given time.
func (w *world) insist(text string, limit time.Duration) outcome {
	began := time.Now()
	for {
		o := w.ask(text)
		o.took = time.Since(began)
		if o.Rcode != wire.ServFail || o.took >= limit {
			return o
		}
		time.Sleep(time.Second)
	}
}

func TestAStrayFORMERRLeavesSignedZonesSecure(t *testing.T) {
	each(t, map[string]bool{"authority": false, "forwarder": true}, func(w *world, forward bool) {
		s := w.NewServer()
		w.Zone("plain.example", anyName, testnet.On(s))
		w.Zone("signed.example", anyName, testnet.On(s), testnet.Signed())
		if forward {
			s = w.NewForwarder()
			w.forwardTo(s)
		}
		for i, zone := range []string{"plain", "signed", "plain"} {
			s.Script(testnet.When(testnet.First(1), testnet.Rcode(dns.RcodeFormatError)))
			w.ask(fmt.Sprintf("odd%d.%s.example", i, zone)).has(address)
			w.ask(fmt.Sprintf("next%d.signed.example", i)).has(address).secure().within(0)
		}
		w.check(w.health(s).Quirks == 0, "it is remembered to have quirks %b", w.health(s).Quirks)
	})
}

func TestNoAmountOfLossMakesASignedZoneBogus(t *testing.T) {
	for lost := 1; lost <= 12; lost++ {
		scenario(t, func(w *world) {
			z := w.Zone("a.example", "www 2 A "+address, testnet.Signed())
			w.ask("www.a.example").secure()
			time.Sleep(3 * time.Second)
			z.Script(testnet.When(testnet.First(lost), testnet.Silent))
			for range 60 {
				w.ask("www.a.example").has(address).secure()
				time.Sleep(time.Second)
			}
			o := w.ask("www.a.example")
			o.want(!o.Stale, "a fresh answer in the end")
			w.check(len(w.Queries(testnet.Not(testnet.WithEDNS))) == 0, "a query went without DO")
		})
	}
}

func TestAServerWithoutEDNSServesItsUnsignedZones(t *testing.T) {
	each(t, ednsDefects(), func(w *world, spoil defect) {
		s := w.NewServer()
		spoil(s)
		w.Zone("signed.example", anyName, testnet.On(s), testnet.Signed())
		w.Zone("plain.example", anyName+"two A 192.0.2.1\ntwo A 192.0.2.2", testnet.On(s))
		w.ask("1.signed.example").fails(wire.CodeUnreachable, "signed.example.")
		w.ask("two.plain.example").has("192.0.2.1").has("192.0.2.2")
		w.ask("2.signed.example").fails(wire.CodeUnreachable, "signed.example.")
		w.ask("next.plain.example").has(address).within(0)

		s.Script().Garble(nil)
		time.Sleep(time.Minute)
		w.ask("3.signed.example").secure()
		w.check(w.health(s).Quirks&cache.NoEDNS == 0, "a success with EDNS did not clear the conclusion")
	})
}

func TestAReplyWithoutDOIsNoEvidenceAgainstAZone(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "www 2 A "+address, testnet.Signed())
		via := w.NewForwarder()
		w.forwardTo(via)
		w.ask("www.a.example").secure()
		time.Sleep(3 * time.Second)
		via.Script(testnet.When(testnet.WithEDNS, testnet.Rcode(dns.RcodeFormatError)))
		w.ask("www.a.example").has(address).secure().says(wire.CodeStale, "EDNS")
	})
}

func TestSlowServers(t *testing.T) {
	for _, delay := range []time.Duration{2500 * time.Millisecond, 4 * time.Second, 8 * time.Second} {
		each(t, map[string]bool{"authority": false, "forwarder": true}, func(w *world, forward bool) {
			w.cfg.NoAggressiveNSEC = true
			s := w.Zone("a.example", anyName, testnet.Signed()).Servers[0]
			if forward {
				s = w.NewForwarder()
				w.forwardTo(s)
				w.ask("a.example DNSKEY").secure()
			}
			s.Delay(delay)
			w.ask("1.a.example")
			time.Sleep(delay)
			w.ask("1.a.example").has(address).secure().within(0)
			for i := range 12 {
				w.insist(fmt.Sprintf("learn%d.a.example", i), 10*time.Second).has(address)
			}
			n := w.sent(func() { w.insist("2.a.example", 10*time.Second).has(address) })
			w.check(n == 1, "%d queries to a server that is known to take %v", n, delay)
		})
	}
}

func TestALateReplyTeachesTheRoundTripTime(t *testing.T) {
	scenario(t, func(w *world) {
		near, far := w.NewServer().Delay(3*time.Second), w.NewServer().Delay(3*time.Second)
		w.Zone("a.example", anyName, testnet.On(near, far))
		w.ask("www.a.example").has(address).within(3 * time.Second)
		time.Sleep(10 * time.Second)
		for _, s := range []*testnet.Server{near, far} {
			h := w.health(s)
			w.check(h.RTT == 3*time.Second && h.Failures == 0, "got %+v", h)
		}
	})
}

func TestServersThatMindLetterCase(t *testing.T) {
	each(t, caseDefects(), func(w *world, spoil defect) {
		z := w.Zone("a.example", "*.deep A "+address, testnet.On(w.NewServer(), w.NewServer()))
		for _, s := range z.Servers {
			spoil(s)
		}
		for i := range 4 {
			w.ask(fmt.Sprintf("n%d.deep.a.example", i)).has(address)
		}
		w.ask("gone.a.example").nxdomain()
		w.ask("again.deep.a.example").has(address).within(0)
	})
}

func TestAnAddressThatIgnoresCaseIsNeverAskedInLowerCase(t *testing.T) {
	each(t, caseDefects(), func(w *world, spoil defect) {
		s := w.Zone("a.example", site).Servers[0]
		w.ask("www.a.example").has(address)
		w.check(w.sent(func() { w.ask("gone.a.example").nxdomain() }) == 1, "the denial was checked")
		spoil(s) // as a forger would
		w.ask("other.a.example")
		time.Sleep(time.Minute)
		plain := w.Queries(testnet.To(s), testnet.Over(wire.UDP), testnet.Not(testnet.InMixedCase))
		w.check(len(plain) == 0, "it was asked in lower case")
	})
}

func TestADenialThatHoldsInLowerCaseDoesNotEndRandomisation(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site)
		w.ask("gone.a.example").nxdomain()
		w.check(w.health(z.Servers[0]).Quirks == 0, "an agreeing denial was taken for a defect")
	})
}

func TestCaseRandomisationCanBeTurnedOff(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.NoCaseRandomisation = true
		w.Zone("a.example", site)
		w.ask("gone.a.example").nxdomain()
		w.check(len(w.Queries(testnet.InMixedCase)) == 0 && len(w.Queries(testnet.About("gone.a.example"))) == 1, "got %v", w.Queries())
	})
}

func TestTroubleWithOneTypeIsNotHeldAgainstTheOthers(t *testing.T) {
	each(t, map[string]testnet.Fault{
		"REFUSED": testnet.Rcode(dns.RcodeRefused), "NOTIMP": testnet.Rcode(dns.RcodeNotImplemented), "silence": testnet.Silent,
	}, func(w *world, fault testnet.Fault) {
		s := w.NewServer().Script(testnet.When(testnet.OfType(dns.TypeHTTPS), fault))
		w.Zone("a.example", anyName, testnet.On(s, w.NewServer().Script(testnet.Silent)))
		w.ask("warm.a.example").has(address)
		for i := range 5 {
			w.ask(fmt.Sprintf("n%d.a.example HTTPS", i)).fails(wire.CodeUnreachable, "a.example.")
			w.ask(fmt.Sprintf("n%d.a.example", i)).has(address).within(0)
		}
		lame := w.resolver().Cache().Servers.ServiceRetryAt(cache.Service{Zone: wire.MustName("a.example"), Addr: netip.AddrPortFrom(s.Addr, 53)})
		w.check(lame == 0 && w.health(s).Quirks == 0, "it is held against the server")
	})
}

// balancer knows addresses, and has this to say about other types.
func balancer(authority string) testnet.Fault {
	return testnet.When(testnet.Not(testnet.OfType(dns.TypeA)), testnet.Edit(func(m *dns.Msg) {
		m.Ns = testnet.Records(".", authority)
	}))
}

func TestLoadBalancersThatNameAZoneAbove(t *testing.T) {
	const soa, ns = "a.example. SOA ns. h. 1 1 1 1 60\n", "a.example. NS ns1.a.example.\n"
	each(t, map[string]string{"SOA": soa, "NS": ns, "both": soa + ns}, func(w *world, authority string) {
		w.Zone("a.example", "", testnet.Signed())
		w.Zone("lb.a.example", site).Script(balancer(authority))
		o := w.ask("www.lb.a.example AAAA").noData()
		o.want(len(o.Authority) == 0, "nothing that the balancer has no say over")
		w.ask("www.lb.a.example").has(address)
		n := w.sent(func() { w.ask("www.lb.a.example AAAA").noData() })
		w.check((n == 0) == strings.Contains(authority, "SOA"), "the repeat sent %d queries", n)
	})
}

func TestManyGluelessServersOfWhichOneWorks(t *testing.T) {
	type others struct {
		count  int
		record func(w *world) string
		tries  int
	}
	at := func(faults ...testnet.Fault) func(*world) string {
		return func(w *world) string { return "A " + w.NewServer().Script(faults...).Addr.String() }
	}
	each(t, map[string]others{
		"lame":       {12, at(), 1},
		"dead":       {12, at(testnet.Silent), 1},
		"many lame":  {31, at(), 2},
		"gone":       {20, nil, 2},
		"no address": {12, func(*world) string { return "TXT none" }, 1},
	}, func(w *world, c others) {
		host := w.Zone("host.example", "")
		names := []string{"good.host.example"}
		for i := range c.count {
			names = append(names, fmt.Sprintf("old%d.host.example", i))
			if c.record != nil {
				host.Add(fmt.Sprintf("old%d %s", i, c.record(w)))
			}
		}
		host.Add("good A " + w.Zone("a.example", site, testnet.Glueless(names...)).Servers[0].Addr.String())
		for range 20 {
			w.restart()
			o := w.ask("www.a.example")
			if c.tries == 2 && o.Rcode == wire.ServFail {
				o = w.ask("www.a.example")
			}
			o.has(address)
		}
	})
}

func TestGlueOutlivesTheFailureOfItsName(t *testing.T) {
	each(t, map[string]testnet.Fault{
		"NXDOMAIN": denial(dns.RcodeNameError), "NODATA": denial(dns.RcodeSuccess), "SERVFAIL": testnet.Rcode(dns.RcodeServerFailure),
	}, func(w *world, fault testnet.Fault) {
		other := w.Zone("other", "")
		host := w.Zone("host.other", "")
		host.Script(testnet.When(testnet.About("ns1.host.other"), fault))
		other.Remove("ns1.host.other").Add("ns1.host 20 A " + host.Servers[0].Addr.String())
		w.Zone("a.example", anyName, testnet.On(host.Servers...), testnet.Glueless("ns1.host.other"))
		for i := range 10 { // the glue expires several times
			w.ask(fmt.Sprintf("n%d.a.example", i)).has(address).within(0)
			w.ask("ns1.host.other AAAA")
			time.Sleep(7 * time.Second)
		}
	})
}

func TestABogusChildOnItsParentsServer(t *testing.T) {
	each(t, map[string]testnet.Fault{
		"tampered":  testnet.When(testnet.About("www.sub.a.example"), testnet.Tamper),
		"stripped":  testnet.When(testnet.About("www.sub.a.example"), testnet.Strip(dns.TypeRRSIG)),
		"wrong key": testnet.When(testnet.About("sub.a.example"), testnet.Strip(dns.TypeDNSKEY)),
	}, func(w *world, fault testnet.Fault) {
		both := w.Zone("a.example", "", testnet.Signed()).Servers[0].Script(fault)
		w.Zone("sub.a.example", site, testnet.Signed(), testnet.On(both, w.NewServer()))
		w.ask("www.sub.a.example").has(address).secure()
	})
}

func TestABogusServerBesideASlowOne(t *testing.T) {
	scenario(t, func(w *world) {
		slow := w.NewServer().Delay(3 * time.Second)
		w.Zone("a.example", site, testnet.Signed(), testnet.On(w.NewServer().Script(testnet.Tamper), slow))
		w.ask("www.a.example").has(address).secure()
	})
}

func TestAReferralToANameThatIsNoZoneIsNotKept(t *testing.T) {
	each(t, map[string]testnet.Fault{"that lies": testnet.Portal, "that refuses": testnet.Rcode(dns.RcodeRefused)}, func(w *world, fault testnet.Fault) {
		elsewhere := w.NewServer().Script(fault)
		refer := testnet.Edit(func(m *dns.Msg) {
			m.Authoritative = false
			m.Answer = nil
			m.Ns = testnet.Records(".", "www.a.example. 86400 NS ns.www.a.example.")
			m.Extra = testnet.Records(".", "ns.www.a.example. 86400 A "+elsewhere.Addr.String())
		})
		w.Zone("a.example", site, testnet.Signed()).Script(testnet.When(testnet.OfType(dns.TypeA), testnet.When(testnet.First(1), refer)))
		w.ask("www.a.example").has(address).secure()
		w.ForgetQueries()
		w.ask("www.a.example MX").noData().secure()
		w.check(len(w.Queries(testnet.To(elsewhere))) == 0, "the referral was kept")
	})
}

func TestAForwarderThatNeverSetsRA(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site, testnet.Signed())
		w.forwardTo(w.NewForwarder().Script(testnet.Edit(func(m *dns.Msg) { m.RecursionAvailable = false })))
		w.ask("www.a.example").has(address).secure()
		w.ask("www.a.example MX").noData().secure()
		w.ask("gone.a.example").nxdomain().secure()
	})
}

func TestAForwardersReferralIsAFailure(t *testing.T) {
	each(t, map[string]string{"upward": ". NS ns1.", "downward": "a.example. NS ns1.a.example."}, func(w *world, authority string) {
		w.cfg.NoValidation = true
		w.Zone("a.example", anyName)
		referrer := w.NewForwarder().Script(testnet.Edit(func(m *dns.Msg) {
			m.Answer = nil
			m.Ns = testnet.Records(".", authority)
		}))
		w.forwardTo(referrer)
		w.ask("www.a.example").fails(wire.CodeUnreachable, "referral")
		w.restart()
		w.forwardTo(referrer, w.NewForwarder().Delay(200*time.Millisecond))
		for i := range 5 {
			w.ask(fmt.Sprintf("n%d.a.example", i)).has(address)
		}
	})
}

func TestPrimingLeavesTheRootsServersInTheCache(t *testing.T) {
	scenario(t, func(w *world) {
		w.sent(w.resolver().Prime)
		a, ok := w.resolver().Cached(query(". NS"))
		w.check(ok && a.Authentic && len(a.Records) == 1, "got %+v", a)
	})
}

func TestICMPProhibitedCountsAgainstOneAddress(t *testing.T) {
	scenario(t, func(w *world) {
		blocked := w.Zone("blocked.example", site).Servers[0]
		w.cfg.Exchanger = exchangerFunc(func(ctx context.Context, to transport.Target, query []byte) ([]byte, error) {
			if to.Addr.Addr() == blocked.Addr {
				return nil, &net.OpError{Op: "read", Net: "udp", Err: syscall.ENETUNREACH}
			}
			return w.Exchange(ctx, to, query)
		})
		w.ask("www.blocked.example").fails(wire.CodeUnreachable, "prohibited").within(0)
		w.check(w.health(blocked).Failures == 1, "got %+v", w.health(blocked))
	})
}

func TestIdenticalOutgoingQueriesAreMerged(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.SubnetZones = []string{"a.example"}
		z := w.Zone("a.example", anyName+"*.deep A "+address, testnet.On(w.NewServer(), w.NewServer(), w.NewServer()))
		for _, s := range w.Servers() {
			s.Delay(50 * time.Millisecond)
		}
		w.askAtOnce(40, func(i int) { w.ask(fmt.Sprintf("n%d.deep.a.example", i)).has(address) })
		for _, name := range []string{"example.", "a.example."} {
			n := len(w.Queries(testnet.About(name), testnet.OfType(dns.TypeA)))
			w.check(n == 1, "%d minimised queries for %s", n, name)
		}
		w.askAtOnce(40, func(i int) {
			q := query("www.a.example")
			q.CheckingDisabled = i%2 == 0
			q.Subnet = netip.MustParsePrefix(fmt.Sprintf("203.0.113.%d/32", i))
			w.lookup(q).has(address)
		})
		n := len(w.Queries(testnet.About("www."+z.Name))) + len(w.Queries(testnet.About("deep."+z.Name)))
		w.check(n == 2, "%d queries for two names", n)
	})
}

func TestTheParentSeesOnlyTheMinimisedNameOfAnExpiredDelegation(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "@ 86400 A "+address+"\nx.deep 86400 A "+address+"\ndeep 86400 A "+address+"\nsecret.deep TXT x")
		w.ask("a.example").has(address)
		w.ask("x.deep.a.example").has(address)
		time.Sleep(2 * time.Hour)
		w.ask("secret.deep.a.example TXT").has("x")
		for _, q := range w.Queries(testnet.To(w.TLD.Servers[0])) {
			w.check(dns.CountLabel(q.Name) <= 2, "the parent was shown %s", q.Name)
		}
	})
}

func TestAReplyWithoutAQuestionCarriesNoAnswerOverUDP(t *testing.T) {
	each(t, map[string]int{"NOERROR": dns.RcodeSuccess, "YXDOMAIN": dns.RcodeYXDomain}, func(w *world, rcode int) {
		forge := testnet.Edit(func(m *dns.Msg) {
			m.Question = nil
			m.Rcode = rcode
			m.Answer = testnet.Records(".", "a.example. DNAME evil.example.\nwww.a.example. A "+testnet.Forged)
		})
		w.Zone("a.example", site).Script(testnet.When(testnet.Over(wire.UDP), forge))
		w.ask("www.a.example").has(address)
	})
}

func TestAServerOfTheParentIsLameRatherThanEmpty(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site).Script(testnet.When(testnet.First(2), testnet.Silent))
		w.TLD.Add("a NS ns2.a\nns2.a A " + w.NewServer().Serve(w.TLD).Addr.String())
		z.Servers[0].Delay(10 * time.Millisecond)
		w.ask("www.a.example").has(address)
	})
}

func TestADoubtfulDenialWaitsForASlowServer(t *testing.T) {
	const delay = 2500 * time.Millisecond
	scenario(t, func(w *world) {
		cacher := w.NewServer().Script(denial(dns.RcodeNameError), testnet.Edit(func(m *dns.Msg) { m.Authoritative = false }))
		w.Zone("a.example", site, testnet.On(cacher, w.NewServer().Delay(delay)))
		w.ask("www.a.example").has(address)
		caseDefects()["NXDOMAIN"](w.Zone("b.example", site).Servers[0].Delay(delay))
		w.insist("www.b.example", 10*time.Second).has(address)
	})
}

func TestOneSlowNameDoesNotHoldUpRetries(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", anyName)
		via := w.NewForwarder().Delay(10 * time.Millisecond)
		w.forwardTo(via)
		w.ask("warm.a.example")
		via.Script(testnet.Late(3 * time.Second))
		w.ask("slow.a.example").has(address)
		via.Script(testnet.When(testnet.First(1), testnet.Silent))
		w.ask("lost.a.example").has(address).within(time.Second)
	})
}

func TestServersInADeadDomainDoNotHoldUpTheOneThatWorks(t *testing.T) {
	each(t, map[string]testnet.Fault{
		"a lost packet":   testnet.When(testnet.First(1), testnet.Silent),
		"a refused probe": testnet.When(testnet.About("deep.a.example"), testnet.Rcode(dns.RcodeRefused)),
	}, func(w *world, fault testnet.Fault) {
		w.Zone("dead.example", "").Script(testnet.Silent)
		w.Zone("a.example", "www.deep A "+address).Script(fault)
		for i := range 5 {
			w.TLD.Add(fmt.Sprintf("a NS gone%d.dead", i))
		}
		w.ask("www.deep.a.example").has(address).within(1500 * time.Millisecond)
	})
}

func TestServersThatRefuseCookies(t *testing.T) {
	each(t, map[string]int{"REFUSED": dns.RcodeRefused, "SERVFAIL": dns.RcodeServerFailure}, func(w *world, rcode int) {
		w.cfg.SendCookies = true
		hasOption := func(q testnet.Query) bool { return testnet.WithEDNS(q) && len(q.IsEdns0().Option) > 0 }
		w.Zone("a.example", site, testnet.Signed()).Script(testnet.When(hasOption, testnet.Rcode(rcode)))
		w.ask("www.a.example").has(address).secure()
	})
}

func TestManySubnetsDoNotHelpAForger(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.SubnetZones = []string{"a.example"}
		z := w.Zone("a.example", site).Script(testnet.When(testnet.Over(wire.UDP), testnet.Tamper))
		z.Servers[0].Delay(10 * time.Millisecond)
		w.askAtOnce(50, func(i int) {
			q := query("www.a.example")
			q.Subnet = netip.MustParsePrefix(fmt.Sprintf("203.0.%d.0/24", i))
			w.lookup(q).has(address)
		})
	})
}

func TestServersWithoutAddressesAreABoundedBurden(t *testing.T) {
	scenario(t, func(w *world) {
		victim := w.Zone("victim.example", site+"* TXT none")
		w.ask("www.victim.example")
		victim.Script(testnet.Strip(dns.TypeSOA))
		var names []string
		for i := range 32 {
			names = append(names, fmt.Sprintf("n%d.victim.example", i))
		}
		w.Zone("evil.example", "", testnet.Glueless(names...))
		w.ForgetQueries()
		for range 5 {
			w.ask("www.evil.example").fails(wire.CodeUnreachable, "evil.example.")
		}
		n := len(w.Queries(testnet.To(victim.Servers[0])))
		w.check(n <= 24, "the victim got %d queries", n)
	})
}
