package iterate

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

var aboutWWW = testnet.About("www.a.example")

// forgeFirst tampers with the first n replies about www.a.example.
func forgeFirst(n int) testnet.Fault {
	return testnet.When(aboutWWW, testnet.When(testnet.First(n), testnet.Tamper))
}

func TestABogusReplyIsPassedOverForAnotherServers(t *testing.T) {
	for rule, c := range map[string]struct {
		servers, forged, queries int
		want                     string
	}{
		"until one is good":      {3, 2, 3, "secure " + address},
		"until none is left":     {2, 9, 2, "bogus"},
		"but only so many times": {maxBogusReplies + 2, 9, maxBogusReplies, "bogus"},
	} {
		row(t, rule, func(w *world) {
			w.Zone("a.example", site, testnet.Signed(), testnet.On(w.newServers(c.servers)...)).Script(forgeFirst(c.forged))
			w.expect(w.link("www.a.example"), c.want)
			equal(w.t, "queries", w.count(aboutWWW), c.queries)
		})
	}
}

func TestNoOtherServerIsAskedIfNoneCouldDoBetter(t *testing.T) {
	row(t, "the fault lies further up the chain", func(w *world) {
		z := w.Zone("a.example", site, testnet.Signed(), testnet.On(w.newServers(3)...))
		z.SetKeys(testnet.NewKey(z.Name, dns.ECDSAP256SHA256))
		w.expect(w.link("www.a.example"), "bogus")
		equal(w.t, "queries", w.count(aboutWWW), 1)
	})
	row(t, "no more signatures may be checked", func(w *world) {
		w.Zone("a.example", site, testnet.Signed(), testnet.On(w.newServers(3)...))
		w.link("a.example DNSKEY")
		f := w.client("www.a.example")
		w.exhaustCrypto(f)
		equal(w.t, "failed", new(f.Link(ask("www.a.example"))).Failed(), true)
		equal(w.t, "queries", w.count(aboutWWW), 1)
	})
}

func TestAnUnsignedReplyToAQueryWithoutDOIsNotHeldAgainstAZone(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site, testnet.Signed())
		w.link("a.example DNSKEY")
		w.route("a.example", reply.Stub, z.Servers...)
		z.Script(testnet.When(testnet.WithEDNS, testnet.Rcode(dns.RcodeFormatError)))
		w.expect(w.link("www.a.example"), "failure")
	})
}

func TestAnUnsignedZoneMayBeAskedWithoutDO(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site).Script(testnet.When(testnet.WithEDNS, testnet.Rcode(dns.RcodeFormatError)))
		w.expect(w.link("www.a.example"), "insecure "+address)
	})
}

// referTo answers with a referral of a name to a server.
func referTo(zone string, s *testnet.Server) testnet.Fault {
	return testnet.Edit(func(m *dns.Msg) {
		m.Authoritative = false
		m.Rcode = dns.RcodeSuccess
		m.Answer = nil
		m.Ns = testnet.Records(zone, "@ NS ns")
		m.Extra = append(m.Extra, testnet.Records(zone, "ns A "+s.Addr.String())...)
	})
}

// falseReferrals makes a.example send the first n questions for www's address to a server that refuses them.
func (w *world) falseReferrals(n int, options ...testnet.Option) *testnet.Zone {
	z := w.Zone("a.example", site, options...)
	lie := testnet.When(testnet.First(n), referTo("www.a.example.", w.NewServer()))
	return z.Script(testnet.When(aboutWWW, testnet.When(testnet.OfType(dns.TypeA), lie)))
}

func TestAReferralToWhatIsProvenToBeNoZoneIsDisowned(t *testing.T) {
	row(t, "and the walk begins again", func(w *world) {
		w.falseReferrals(1, testnet.Signed())
		w.expect(w.link("www.a.example"), "secure "+address)
		equal(w.t, "closest zone", w.knows("www.a.example"), "a.example.")
	})
	row(t, "only so often", func(w *world) {
		z := w.falseReferrals(99, testnet.Signed())
		w.expect(w.link("www.a.example"), "failure")
		equal(w.t, "referrals", w.count(aboutWWW, testnet.OfType(dns.TypeA), testnet.To(z.Servers[0])), 1+maxFalseReferrals)
	})
	row(t, "also if another walk was given it", func(w *world) {
		w.falseReferrals(1, testnet.Signed())
		w.linkFor(unchecked("www.a.example"))
		w.expect(w.link("www.a.example"), "secure "+address)
	})
	row(t, "not if the answer is good all the same", func(w *world) {
		z := w.Zone("a.example", site, testnet.Signed())
		z.Script(testnet.When(aboutWWW, testnet.When(testnet.OfType(dns.TypeA), referTo("www.a.example.", w.NewServer().Serve(z)))))
		w.expect(w.link("www.a.example"), "secure "+address)
		equal(w.t, "referrals", w.count(aboutWWW, testnet.OfType(dns.TypeA), testnet.To(z.Servers[0])), 1)
	})
	row(t, "not in an unsigned zone", func(w *world) {
		w.falseReferrals(1)
		w.expect(w.link("www.a.example"), "failure")
	})
	row(t, "not for an unchecked question", func(w *world) {
		w.falseReferrals(1, testnet.Signed())
		w.expect(w.linkFor(unchecked("www.a.example")), "failure")
	})
	row(t, "not below a negative anchor", func(w *world) {
		w.falseReferrals(1, testnet.Signed())
		w.settings.InsecureZones[name("www.a.example")] = true
		w.expect(w.link("www.a.example"), "failure")
		equal(w.t, "asked for DS", w.asked(testnet.OfType(dns.TypeDS)), "")
	})
	row(t, "nor is a route", func(w *world) {
		w.Zone("a.example", site, testnet.Signed())
		w.route("www.a.example", reply.Stub, w.NewServer())
		w.expect(w.link("www.a.example"), "failure")
		equal(w.t, "asked for DS", w.asked(testnet.OfType(dns.TypeDS)), "")
	})
}

func TestTheServerThatGaveAFalseReferralComesLast(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site)
		liar := upstream.ServerAt(name("ns1.a.example"), z.Servers[0].Addr)
		d := delegationOf(w.client("example"), &cache.Entry{RRset: wire.RRset{Name: name("www.a.example")}})
		d.referrer = &referrer{name("a.example"), liar}
		(&walk{fetcher: w.client("example")}).disown(d)
		servers := w.store.Cache.Servers
		equal(w.t, "put last", servers.ServiceRetryAt(cache.Service{Zone: name("a.example"), Addr: liar.Target.Addr}) > servers.Now(), true)
	})
}

func TestANewZoneIsBelievedThoughItsNameWasProvenToBeNone(t *testing.T) {
	for purpose, forgotten := range map[store.Purpose]bool{store.Validated: true, store.Unchecked: false} {
		scenario(t, func(w *world) {
			w.store.NoAggressiveNSEC = true
			w.TLD.Add("a TXT none")
			cut := store.AskCut(name("a.example"))
			w.linkFor(cut)
			w.Zone("a.example", site)
			equal(w.t, "failed", new(w.linkFor(ask("www.a.example").As(purpose))).Failed(), false)
			equal(w.t, "the proof is forgotten", w.cached(cut) != "secure DS", forgotten)
		})
	}
}

func TestAZoneThatItsParentHasWithdrawnIsDeniedAndNotBogus(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site, testnet.On(w.TLD.Servers...), testnet.NotDelegated())
		w.expect(w.link("www.a.example"), "secure NXDOMAIN")
	})
}

// hiddenChild makes a.example, of which the server of example. holds a copy that it forges.
func (w *world) hiddenChild(options ...testnet.Option) *testnet.Zone {
	z := w.Zone("a.example", site, append(options, testnet.Signed())...)
	w.TLD.Servers[0].Serve(z).Script(testnet.When(aboutWWW, testnet.Tamper))
	return z
}

func TestAZoneThatItsParentsServerGetsWrongIsAskedAtItsOwn(t *testing.T) {
	aboutServers := testnet.OfType(dns.TypeNS)
	row(t, "if its DS says that it is a zone", func(w *world) {
		w.hiddenChild()
		w.expect(w.link("www.a.example"), "secure "+address)
	})
	row(t, "if it has an anchor", func(w *world) {
		w.anchor(w.Root, w.hiddenChild(testnet.NoDS()))
		w.expect(w.link("www.a.example"), "secure "+address)
	})
	row(t, "if those fail too, the first reply is the reason", func(w *world) {
		w.hiddenChild().Script(refuse)
		w.expect(w.link("www.a.example"), "bogus")
	})
	for rule, fault := range map[string]testnet.Fault{
		"not if the question for its servers fails": refuse,
		"not if it has no answer":                   testnet.Rcode(dns.RcodeSuccess),
		"not if it names another zone's": testnet.Edit(func(m *dns.Msg) {
			m.Answer = nil
			m.Ns = testnet.Records("example.", "@ NS ns1.a\n@ SOA ns1 hostmaster 1 1 1 1 1")
		}),
	} {
		row(t, rule, func(w *world) {
			z := w.hiddenChild()
			w.TLD.Script(testnet.When(aboutWWW, testnet.Tamper), testnet.When(aboutServers, fault))
			w.expect(w.link("www.a.example"), "bogus")
			equal(w.t, "asked of its own", w.asked(testnet.To(z.Servers[0])), "")
		})
	}
	row(t, "not behind a route", func(w *world) {
		w.hiddenChild()
		w.route("example", reply.Stub, w.TLD.Servers...)
		w.expect(w.link("www.a.example"), "bogus")
	})
	row(t, "not if the reply is good", func(w *world) {
		w.hiddenChild()
		w.TLD.Script()
		w.expect(w.link("www.a.example"), "secure "+address)
		equal(w.t, "asked for servers", w.asked(aboutServers), "")
	})
	row(t, "not if no more signatures may be checked", func(w *world) {
		w.hiddenChild()
		w.link("a.example DNSKEY")
		f := w.client("www.a.example")
		w.exhaustCrypto(f)
		equal(w.t, "failed", new(f.Link(ask("www.a.example"))).Failed(), true)
		equal(w.t, "asked for servers", w.asked(aboutServers), "")
	})
	row(t, "nor is there one within a single zone", func(w *world) {
		w.Zone("a.example", site, testnet.Signed()).Script(testnet.Tamper)
		w.expect(w.link("www.a.example"), "bogus")
		equal(w.t, "asked for servers", w.asked(aboutServers), "")
	})
}

// denyAsChild answers a DS query as the zone itself would.
func denyAsChild(q testnet.Query, m *dns.Msg) *dns.Msg {
	if q.Type == dns.TypeDS {
		m.Authoritative = true
		m.Rcode = dns.RcodeSuccess
		m.Ns = testnet.Records(q.Name, "@ SOA ns1 hostmaster 1 1 1 1 1")
	}
	return m
}

func TestADSQueryThatReachesTheChildLooksForTheParent(t *testing.T) {
	asAnswer := testnet.Edit(func(m *dns.Msg) {
		m.Authoritative = true
		m.Answer = m.Ns
		m.Ns = nil
	})
	above, parent := testnet.About("a.example"), testnet.About("b.a.example")
	for rule, fault := range map[string]testnet.Fault{
		"which a referral names": testnet.Strip(),
		"which an answer names":  testnet.When(parent, asAnswer),
		"past a failure":         testnet.When(above, testnet.Rcode(dns.RcodeServerFailure)),
		"past an alias":          testnet.When(above, testnet.Edit(func(m *dns.Msg) { m.Answer = testnet.Records("example.", "a CNAME other") })),
	} {
		row(t, rule, func(w *world) {
			w.walker.cfg.NoMinimisation = true
			w.Zone("b.a.example", "", testnet.Signed())
			w.Zone("c.b.a.example", "", testnet.Signed())
			w.TLD.Script(testnet.When(testnet.About("c.b.a.example"), denyAsChild), testnet.When(testnet.OfType(dns.TypeNS), fault))
			w.expect(w.linkFor(unchecked("c.b.a.example DS")), "unchecked DS")
		})
	}
}

func TestTheParentOfADSIsLookedForOnlyOnce(t *testing.T) {
	scenario(t, func(w *world) {
		w.TLD.Add("a TXT here").Script(denyAsChild)
		w.expect(w.linkFor(unchecked("b.a.example DS")), "unchecked NODATA")
		equal(w.t, "queries", w.count(aboutDS), 2)
	})
}

func TestOnlyADenialOfDSWithTheNamesOwnSOAIsFromTheChild(t *testing.T) {
	soa := func(zone string) *wire.RRset { return &wire.RRset{Name: name(zone)} }
	for rule, c := range map[string]struct {
		q    string
		r    reply.Reply
		want bool
	}{
		"that":              {"a.example DS", reply.Reply{Kind: reply.NoData, SOA: soa("a.example")}, true},
		"the parent's SOA":  {"a.example DS", reply.Reply{Kind: reply.NoData, SOA: soa("example")}, false},
		"no SOA":            {"a.example DS", reply.Reply{Kind: reply.NoData}, false},
		"an answer":         {"a.example DS", reply.Reply{Kind: reply.Answer, SOA: soa("a.example")}, false},
		"another type":      {"a.example A", reply.Reply{Kind: reply.NoData, SOA: soa("a.example")}, false},
		"the root has none": {". DS", reply.Reply{Kind: reply.NoData, SOA: soa(".")}, false},
	} {
		equal(t, rule, fromChildSide(ask(c.q), &c.r), c.want)
	}
}

func TestPrimingKeepsOnlyAFirmAnswer(t *testing.T) {
	for rule, c := range map[string]struct {
		fault           testnet.Fault
		servers, answer bool
	}{
		"as the servers and as the answer": {testnet.Strip(), true, true},
		"without glue, as the answer":      {testnet.Strip(dns.TypeA), false, true},
		"a bogus one, as the servers":      {testnet.Strip(dns.TypeRRSIG), true, false},
		"not a refusal":                    {refuse, false, false},
		"not one without authority":        {testnet.Edit(func(m *dns.Msg) { m.Authoritative = false }), false, false},
		"not a denial": {testnet.Edit(func(m *dns.Msg) {
			m.Ns = m.Answer
			m.Answer = nil
		}), false, false},
	} {
		row(t, rule, func(w *world) {
			w.Root.Script(testnet.When(testnet.OfType(dns.TypeNS), c.fault))
			f := w.fetcher(Priming, query(". NS"))
			f.Prime()
			synctest.Wait()
			w.Advance(time.Minute)
			_, servers := f.view.Zones().Delegation(wire.Root)
			equal(w.t, "servers kept", servers, c.servers)
			equal(w.t, "answer kept", w.cached(unchecked(". NS")) != "nothing", c.answer)
			equal(w.t, "heard of", w.lookupsOf(ask(". NS")) == 1, c.answer)
		})
	}
}
