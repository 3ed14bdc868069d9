package resolver_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

func TestAnswersAndDenialsAreCachedForTheirTTL(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site+`odd TYPE65280 \# 3 010203`)
		all := func() {
			w.ask("www.a.example").has(address).insecure()
			w.ask("odd.a.example TYPE65280").has("010203")
			w.ask("www.a.example MX").noData()
			w.ask("gone.a.example").nxdomain()
		}
		all()
		time.Sleep(100 * time.Second)
		w.check(w.sent(all) == 0, "cached entries were fetched again")
		w.ask("www.a.example").has(" 3500 IN A")
		time.Sleep(201 * time.Second)
		w.check(w.sent(all) == 3, "want just the two denials, and that of the DS, fetched again after the SOA's minimum")
	})
}

func TestTTLBounds(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.MinTTL = time.Minute
		w.cfg.MaxTTL = 10 * time.Minute
		w.Zone("a.example", "short 1 A 192.0.2.1\nlong 99999 A 192.0.2.1", testnet.Signed())
		w.ask("short.a.example").has(" 60 IN A").secure()
		w.ask("long.a.example").has(" 600 IN A")
	})
}

func TestZeroTTLIsUsedButNotKept(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "www 0 A "+address, testnet.Signed())
		w.ask("www.a.example").has(address).secure()
		w.check(w.sent(func() { w.ask("www.a.example").has(address) }) == 1, "want one new query")
	})
}

func aliasChain(links int) (text string) {
	for i := range links {
		text += fmt.Sprintf("c%d CNAME c%d\n", i, i+1)
	}
	return text + fmt.Sprintf("c%d A %s\n", links, address)
}

func TestAliasChainsHaveSixteenLinks(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", aliasChain(17)+"x CNAME y\ny CNAME x")
		w.ask("c1.a.example").has(address)
		w.ask("c0.a.example").fails(wire.CodeOther, "more than 16 aliases")
		w.ask("x.a.example").fails(wire.CodeOther, "loop")
		w.ask("x.a.example CNAME").has("y.a.example.")
	})
}

func TestMinimisationShowsEachZoneOneLabelMore(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "x.y.z TXT secret")
		w.ask("x.y.z.a.example TXT").has("secret")
		for server, allowed := range map[*testnet.Server]string{w.Root.Servers[0]: "example.", w.TLD.Servers[0]: "a.example."} {
			for _, q := range w.Queries(testnet.To(server)) {
				w.check(dns.IsSubDomain(q.Name, allowed) && q.Type != dns.TypeTXT, "%s was shown %s", q.Server, q.Question[0].String())
			}
		}
	})
}

func TestQueriesAreHardToGuess(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("somewhatlongname.example", "* A "+address)
		for i := range 20 {
			w.ask(fmt.Sprintf("%d.somewhatlongname.example", i)).has(address)
		}
		ids, cases := map[uint16]bool{}, map[string]bool{}
		for _, q := range w.Queries(testnet.To(z.Servers[0])) {
			_, suffix, _ := strings.Cut(q.Question[0].Name, ".")
			ids[q.Id], cases[suffix] = true, true
			w.check(q.IsEdns0().UDPSize() == 1232 && !q.RecursionDesired && len(q.IsEdns0().Option) == 0, "unexpected query %v", q.Msg)
		}
		w.check(len(ids) >= 17 && len(cases) >= 17, "20 queries had %d IDs and %d spellings", len(ids), len(cases))
	})
}

func TestTruncationFallsBackToTCP(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", "", testnet.Signed())
		for i := range 20 {
			z.Add(fmt.Sprintf("big TXT %03d%s", i, strings.Repeat("x", 200)))
		}
		w.ask("big.a.example TXT").has("019x").secure()
		w.check(len(w.Queries(testnet.Over(wire.TCP))) == 1, "want one query over TCP")
	})
}

func TestIdenticalQuestionsAreMerged(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site).Servers[0].Delay(50 * time.Millisecond)
		w.askAtOnce(100, func(int) { w.ask("www.a.example").has(address) })
		w.check(len(w.Queries(testnet.About("www.a.example"))) == 1, "want one query for 100 clients")
	})
}

func (w *world) askAtOnce(clients int, ask func(i int)) {
	w.resolver()
	var all sync.WaitGroup
	for i := range clients {
		all.Go(func() { ask(i) })
	}
	all.Wait()
}

func TestTheNearestServerIsPreferredAndALateOneIsCovered(t *testing.T) {
	scenario(t, func(w *world) {
		near, far := w.NewServer().Delay(5*time.Millisecond), w.NewServer().Delay(150*time.Millisecond)
		w.Zone("a.example", "* A "+address, testnet.On(near, far))
		for i := range 20 {
			w.ask(fmt.Sprintf("%d.a.example", i)).has(address)
		}
		w.check(len(w.Queries(testnet.To(far))) <= 1, "the far server was asked %d times", len(w.Queries(testnet.To(far))))
		near.Script(testnet.Silent)
		w.ask("late.a.example").has(address).within(300 * time.Millisecond)
	})
}

func TestASlowAnswerStillReachesTheCache(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.Deadline = resolver.ReplyWithin
		for _, z := range []*testnet.Zone{w.Root, w.TLD, w.Zone("a.example", site)} {
			z.Servers[0].Delay(1900 * time.Millisecond)
		}
		w.ask("www.a.example").fails(wire.CodeUnreachable, "in time").within(4 * time.Second)
		time.Sleep(10 * time.Second)
		w.ask("www.a.example").has(address).within(0)
	})
}

func TestFailuresAreCachedForThirtySecondsAtMost(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site).Script(testnet.Rcode(dns.RcodeServerFailure))
		fail := func() { w.ask("www.a.example").fails(wire.CodeUnreachable, "a.example. gave no answer") }
		for range 6 {
			w.check(w.sent(fail) > 0 && w.sent(fail) == 0, "want a query, and then the cached failure")
			time.Sleep(30 * time.Second)
		}
		z.Script()
		w.ask("www.a.example").has(address)
	})
}

func TestStartingWithoutANetwork(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site, testnet.Signed())
		w.GoOffline()
		w.resolver().Prime()
		w.ask("www.a.example").fails(wire.CodeNetwork, "no network route").within(0)
		w.GoOnline()
		w.ask("www.a.example").has(address).secure().within(0)
	})
}

func TestPrimingReplacesTheHints(t *testing.T) {
	scenario(t, func(w *world) {
		moved := w.NewServer().Serve(w.Root)
		w.Root.Remove("ns1.").Add("ns1 A " + moved.Addr.String())
		w.sent(w.resolver().Prime)
		w.check(len(w.Queries(testnet.About("."), testnet.OfType(dns.TypeDNSKEY))) == 1, "the root's keys were not fetched")
		w.ForgetQueries()
		w.ask("nothing.").nxdomain().secure()
		w.check(len(w.Queries(testnet.To(moved))) == len(w.Queries()) && len(w.Queries()) > 0, "the primed address was not used")
		moved.Script(testnet.Rcode(dns.RcodeRefused))
		w.ask("example. SOA").has("hostmaster")
	})
}

func TestAddressFamiliesCanBeTurnedOff(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("six.example", site, testnet.On(w.NewServer6()))
		w.ask("www.six.example").has(address)
		w.restart()
		w.cfg.NoIPv6 = true
		w.ask("www.six.example").fails(wire.CodeUnreachable, "none has an address")
	})
}

func TestStubsAndForwardsAreValidated(t *testing.T) {
	each(t, map[string]bool{"stub": false, "forward": true}, func(w *world, forward bool) {
		z, via := w.Zone("a.example", site+"bad A "+address, testnet.Signed()), w.NewServer()
		if forward {
			via = w.NewForwarder()
		}
		via.Serve(z).Script(testnet.When(testnet.About("bad.a.example"), testnet.Tamper))
		w.cfg.Routes = []resolver.Route{{Zone: "a.example", Servers: []string{via.Addr.String()}, Forward: forward}}
		w.ask("www.a.example").has(address).secure()
		w.ask("bad.a.example").bogus()
		w.check(len(w.Queries(testnet.To(z.Servers[0]))) == 0, "the delegated server was asked")
		w.check(w.Queries(testnet.To(via))[0].RecursionDesired == forward, "RD should be %v", forward)
	})
}

func TestForwardingEverything(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("signed.example", site, testnet.Signed())
		w.Zone("plain.example", site)
		via := w.NewForwarder()
		w.cfg.Routes = []resolver.Route{{Zone: ".", Servers: []string{via.Addr.String() + ":53"}, Forward: true}}
		w.resolver().Prime()
		w.ask("www.signed.example").has(address).secure()
		w.ask("www.plain.example").has(address).insecure()
		w.ask("no.plain.example").nxdomain().insecure()
		w.check(len(w.Queries()) == len(w.Queries(testnet.To(via))), "another server than the forwarder was asked")
	})
}

func TestANYGivesOneSet(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site+"www TXT hello\nwww MX 1 www", testnet.Signed())
		for range 2 {
			o := w.ask("www.a.example ANY").has(address).secure()
			o.want(len(o.Records) == 1, "one set")
		}
		w.ask("no.a.example ANY").nxdomain()
	})
}

func TestDSIsFoundWhenAServerHoldsGrandparentAndChild(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.NoMinimisation = true
		w.Zone("a.example", "", testnet.Signed())
		w.Zone("b.a.example", site, testnet.Signed(), testnet.On(w.TLD.Servers[0]))
		w.ask("b.a.example DS").has(" DS ").secure()
		w.ask("www.b.a.example").has(address).secure()
	})
}

func TestFlushingReachesProofsToo(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site, testnet.Signed())
		w.ask("new.a.example").nxdomain()
		z.Add("x.new A " + address)
		w.resolver().Cache().Flush(cache.Selection{Name: wire.MustName("x.new.a.example")})
		w.ask("x.new.a.example").has(address)
	})
}

func TestBadConfigurations(t *testing.T) {
	for want, cfg := range map[string]resolver.Config{
		"cannot both be off": {NoIPv4: true, NoIPv6: true},
		"minimum TTL":        {MinTTL: 48 * time.Hour},
		"not DS or DNSKEY":   {TrustAnchors: []string{". A 192.0.2.1"}},
		"not a domain name":  {InsecureZones: []string{"a..b"}},
		"1 to 64 servers":    {Routes: []resolver.Route{{Zone: "a"}}},
		"two routes":         {Routes: []resolver.Route{{Zone: "a", Servers: []string{"::1"}}, {Zone: "A.", Servers: []string{"::1"}}}},
	} {
		if _, err := resolver.New(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about %q", err, want)
		}
	}
}

func TestGlueMetOnTheWayToAServerSavesARoundTrip(t *testing.T) {
	const roundTrip = 30 * time.Millisecond
	scenario(t, func(w *world) {
		w.Zone("other", "")
		host := w.Zone("host.other", "")
		w.Zone("a.example", site, testnet.On(host.Servers...), testnet.Glueless(host.ServerNames[0]))
		for _, s := range w.Servers() {
			s.Delay(roundTrip)
		}
		w.cfg.NoValidation = true
		w.ask("www.a.example").has(address).within(5 * roundTrip) // two referrals for each zone, and the answer
		time.Sleep(time.Second)
		kept, _ := w.resolver().Cached(query(host.ServerNames[0]))
		w.check(len(kept.Records) == 1 && len(w.Queries(testnet.About(host.ServerNames[0]), testnet.To(host.Servers[0]))) == 1,
			"the address was not then fetched from its own zone: %+v", kept)
	})
}
