package resolver_test

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// forward adds a route, which may be changed until the next is added.
func (w *world) forward(zone string, servers ...*testnet.Server) *resolver.Route {
	route := resolver.Route{Zone: zone, Forward: true}
	for _, s := range servers {
		route.Servers = append(route.Servers, s.Addr.String())
	}
	w.cfg.Routes = append(w.cfg.Routes, route)
	return &w.cfg.Routes[len(w.cfg.Routes)-1]
}

func withExtendedError(code uint16, fault testnet.Fault) testnet.Fault {
	return func(q testnet.Query, m *dns.Msg) *dns.Msg {
		m = testnet.Strip(dns.TypeOPT)(q, fault(q, m)).SetEdns0(wire.UDPSize, true)
		m.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_EDE{InfoCode: code, ExtraText: "its\nreason"}}
		return m
	}
}

func TestARouterThatPassesQuestionsBackLosesOnlyThose(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("lan", "pc 0 A "+address, testnet.NotDelegated())
		router := w.NewForwarder()
		w.forward("lan", router).Insecure = true
		router.Script(func(q testnet.Query, m *dns.Msg) *dns.Msg {
			if len(m.Answer) > 0 {
				return m
			}
			back := query(q.Name + " " + dns.TypeToString[q.Type])
			back.Client.Addr = router.Addr
			a, cached := w.resolver().Cached(back)
			if !cached {
				a = w.resolver().Lookup(w.t.Context(), back)
			}
			return testnet.Rcode(int(a.Rcode))(q, m)
		})
		w.ask("pc.lan").has(address)
		w.ask("pc.lan AAAA").fails(wire.CodeUnreachable, "")
		w.ask("pc.lan").has(address).within(0)
		n := w.sent(func() { w.ask("other.lan").fails(wire.CodeUnreachable, "forwarding loop").within(0) })
		w.check(n <= 8, "%d queries", n)
	})
}

func TestOnlyAForwardThatIsInsecureIsNotSentCD(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.InsecureZones = []string{"broken.example"}
		w.forward(".", w.NewForwarder())
		w.forward("private.example", w.NewForwarder()).Insecure = true
		for zone, wantsCD := range map[string]bool{"private.example": false, "broken.example": true, "a.example": true} {
			w.Zone(zone, newNames)
			w.ask("1." + zone).has(address)
			w.askUnchecked("2." + zone).has(address)
			for _, q := range append(w.Queries(testnet.About("1."+zone)), w.Queries(testnet.About("2."+zone))...) {
				w.check(q.CheckingDisabled == wantsCD, "%s had CD: %v", q.Name, q.CheckingDisabled)
			}
		}
	})
}

func TestAForwardersExtendedErrorIsPassedOnAsItsOwn(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "")
		w.Zone("signed.example", site, testnet.Signed())
		f := w.NewForwarder().Script(
			testnet.When(testnet.About("bogus.a.example"), withExtendedError(dns.ExtendedErrorCodeDNSBogus, servFail)),
			testnet.When(testnet.About("offline.a.example"), withExtendedError(dns.ExtendedErrorCodeNetworkError, servFail)),
			testnet.When(testnet.About("ads.a.example"), withExtendedError(dns.ExtendedErrorCodeFiltered, testnet.Edit(func(*dns.Msg) {}))),
			testnet.When(testnet.About("www.signed.example"), withExtendedError(dns.ExtendedErrorCodeFiltered, testnet.Tamper)))
		w.forward(".", f)
		itsWord := fmt.Sprintf(`the forwarder %s gave extended error 17 "its\nreason"`, f.Addr)
		w.ask("bogus.a.example").fails(wire.CodeBogus, f.Addr.String()+` answered SERVFAIL with extended error 6 "its\nreason"`)
		w.ask("offline.a.example").fails(wire.CodeUnreachable, "extended error 23")
		for range 2 {
			w.ask("ads.a.example").nxdomain().says(wire.ErrorCode(dns.ExtendedErrorCodeFiltered), itsWord)
		}
		w.ask("www.signed.example").bogus().says(wire.CodeBogus, itsWord)
	})
}

func TestAForwardersOddRepliesAreUsed(t *testing.T) {
	each(t, map[string]func(*dns.Msg){
		"without RA": func(m *dns.Msg) { m.RecursionAvailable = false },
		"without RA or an SOA": func(m *dns.Msg) {
			m.RecursionAvailable = false
			m.Ns = nil
		},
		"with the zone's NS": func(m *dns.Msg) { m.Ns = append(m.Ns, testnet.Records("a.example.", "@ NS ns1")...) },
		"with a deeper NS":   func(m *dns.Msg) { m.Ns = append(m.Ns, testnet.Records("a.example.", "www NS ns1")...) },
	}, func(w *world, edit func(*dns.Msg)) {
		w.Zone("a.example", site+"alias CNAME www")
		w.forward("a.example", w.NewForwarder().Script(testnet.Edit(edit))).Insecure = true
		w.ask("alias.a.example").has(address).within(0)
		w.ask("www.a.example AAAA").noData().within(0)
		w.ask("none.a.example").nxdomain().within(0)
	})
}

func TestAPrivateZoneThatFailsValidationNamesTheSetting(t *testing.T) {
	type route struct {
		zone    string
		forward bool
		advice  string
	}
	each(t, map[string]route{
		"a forward":             {"lan", true, `give the forward for lan. "insecure: true"`},
		"a stub":                {"lan", false, `give the stub for lan. "insecure: true"`},
		"a forward of the root": {".", true, "list lan. in dnssec.insecure"},
	}, func(w *world, c route) {
		server := w.Zone("lan", site, testnet.NotDelegated()).Servers[0]
		if c.forward {
			server = w.NewForwarder()
		}
		w.forward(c.zone, server).Forward = c.forward
		o := w.ask("www.lan").says(wire.CodeSignaturesMissing, c.advice)
		o.want(len(o.Records) == 0, "no record")
	})
}

func TestAServersNameThatIsOursNeverLeaves(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("corp.example", site, testnet.NotDelegated())
		w.Zone("a.example", "dc A "+z.Servers[0].Addr.String())
		w.Zone("stranger.example", site, testnet.Glueless("dc.home.arpa"))
		w.cfg.LocalHosts = func(q wire.Question) *wire.Message {
			switch {
			case q.Name == wire.MustName("alias.home.arpa"):
				return &wire.Message{Answer: []wire.RRset{wire.NewRRset(q.Name, wire.TypeCNAME, 60, []byte(wire.MustName("dc.a.example")))}}
			case q.Name != wire.MustName("dc.home.arpa"):
				return nil
			case q.Type == wire.TypeA:
				return &wire.Message{Answer: []wire.RRset{wire.AddressRRset(q.Name, 60, z.Servers[0].Addr)}}
			}
			return new(wire.Message)
		}
		for _, host := range []string{"dc.home.arpa", "alias.home.arpa", "unknown.home.arpa"} {
			w.restart()
			w.cfg.Routes = []resolver.Route{{Zone: "corp.example", Servers: []string{host}, Insecure: true}}
			o := w.ask("www.corp.example")
			o.want((o.Rcode == wire.NoError) == (host != "unknown.home.arpa"), "an answer if "+host+" is known")
		}
		w.ask("www.stranger.example").fails(wire.CodeUnreachable, "dc.home.arpa. does not exist")
		leaked := w.Queries(func(q testnet.Query) bool { return dns.IsSubDomain("arpa.", q.Name) })
		w.check(len(leaked) == 0, "%d queries left", len(leaked))
	})
}

func TestWhatAFormerRouteSaysLateIsNotKept(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", anyName)
		wifi, vpn := w.NewForwarder().Script(testnet.Tamper, testnet.Late(time.Second)), w.NewForwarder()
		use := func(s *testnet.Server) {
			err := w.resolver().SetNetworkRoutes([]resolver.Route{{Zone: "a.example", Servers: []string{s.Addr.String()}, Forward: true}})
			w.check(err == nil, "%v", err)
		}
		use(wifi)
		var waiting sync.WaitGroup
		waiting.Go(func() { w.ask("www.a.example").has(address) })
		time.Sleep(100 * time.Millisecond)
		use(vpn)
		waiting.Wait()
		time.Sleep(time.Minute)
		w.ask("www.a.example").has(address)
		w.check(len(w.Queries(testnet.To(wifi))) == 1, "the former route was asked again")
	})
}

func TestAForwardInOrderAsksItsNextServerOnlyInNeed(t *testing.T) {
	each(t, map[string]bool{"the first by address": false, "the first by name": true}, func(w *world, byName bool) {
		w.Zone("a.example", anyName)
		first, second := w.NewForwarder().Delay(300*time.Millisecond), w.NewForwarder().Script(testnet.Tamper)
		w.Zone("provider.example", "dns A "+first.Addr.String())
		route := w.forward("a.example", first, second)
		route.InOrder = true
		route.Insecure = true
		if byName {
			route.Servers[0] = "dns.provider.example"
		}
		for i := range 20 {
			w.ask(fmt.Sprint(i, ".a.example")).has(address)
		}
		w.check(len(w.Queries(testnet.To(second))) == 0, "the second was asked")
		first.Script(testnet.Silent)
		w.ask("late.a.example").has(testnet.Forged).within(750 * time.Millisecond)
		w.ask("later.a.example").has(testnet.Forged).within(0)
		first.Script()
		time.Sleep(time.Minute)
		w.ask("back.a.example").has(address)
	})
}

func TestAForwardMayFallBackOnRecursion(t *testing.T) {
	each(t, map[string]testnet.Fault{"it fails": servFail, "it refuses": refuses, "it is silent": testnet.Silent}, func(w *world, fault testnet.Fault) {
		z := w.Zone("a.example", anyName, testnet.Signed())
		f := w.NewForwarder()
		w.forward(".", f).OrRecurse = true
		w.forward("home.arpa", f).OrRecurse = true
		w.ask("first.a.example").secure()
		w.check(len(w.Queries(testnet.To(z.Servers[0]))) == 0, "it recursed without need")
		w.restart()
		f.Script(fault)
		w.ask("1.a.example").has(address).secure().within(1500 * time.Millisecond)
		w.ask("2.a.example").has(address).secure().within(time.Second)
		w.ask("pc.home.arpa").fails(wire.CodeUnreachable, "home.arpa.")
		f.Script()
		time.Sleep(time.Minute)
		w.ForgetQueries()
		w.ask("3.a.example").secure()
		w.check(len(w.Queries(testnet.To(z.Servers[0]))) == 0, "it goes on recursing")
	})
}

func TestAnExceptionToAForwardIsResolvedFromTheRoot(t *testing.T) {
	each(t, map[string]string{"of the root": ".", "of a zone": "example"}, func(w *world, zone string) {
		w.Zone("a.example", anyName, testnet.Signed())
		w.Zone("b.example", anyName, testnet.Signed())
		f := w.NewForwarder()
		w.forward(zone, f).Except = []string{"a.example"}
		for name, forwarded := range map[string]bool{"www.a.example": false, "www.b.example": true} {
			w.ask(name).has(address).secure()
			w.check((len(w.Queries(testnet.To(f), testnet.About(name))) > 0) == forwarded, "%s went the wrong way", name)
		}
	})
	_, err := resolver.New(resolver.Config{Routes: []resolver.Route{{Zone: "a.example", Servers: []string{address}, Except: []string{"b.example"}}}})
	if err == nil {
		t.Error("an exception outside its route was taken")
	}
}

func TestAQuestionDoesNotFailForTheTypeThatItWaitedFor(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site)
		z := w.Zone("cdn.example", "* CNAME www.a.example.\nsix AAAA 2001:db8::1")
		z.Script(testnet.When(testnet.About("six.cdn.example"), testnet.When(testnet.OfType(dns.TypeA), testnet.Silent)))
		for i := range 3 {
			w.ask(fmt.Sprint(i, ".cdn.example"))
		}
		w.ask("six.cdn.example AAAA").has("2001:db8::1").within(300 * time.Millisecond)
	})
}

func TestALookupInABlockListCostsTwoQueries(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("list.example", "2.0.0.127 A 127.0.0.2")
		z.Script(testnet.Edit(func(m *dns.Msg) {
			if len(m.Answer) == 0 {
				m.Rcode = dns.RcodeNameError
			}
		}))
		w.ask("1.0.0.127.list.example").nxdomain()
		for _, name := range []string{"1.113.0.203", "9.2.0.192", "mail.sender.test", "2.0.0.127"} {
			n := w.sent(func() { w.ask(name + ".list.example") })
			w.check(n == 2, "%s took %d", name, n)
		}
		w.ask("2.0.0.127.list.example").has("127.0.0.2")
	})
}

func TestOneZoneCanGoWithoutMinimisation(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.WholeNameZones = []string{"list.example"}
		z := w.Zone("list.example", "2.0.0.127 A 127.0.0.2")
		w.ask("2.0.0.127.list.example").has("127.0.0.2")
		whole := w.Queries(testnet.About("2.0.0.127.list.example"))
		w.check(len(whole) == 1 && len(w.Queries(testnet.To(z.Servers[0]))) == 1, "others saw the name, or its server saw less")
	})
}

func TestAServerThatRejectsEDNSOnlyForItsUnsignedChild(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", anyName, testnet.Signed())
		w.Zone("old.a.example", anyName, testnet.On(z.Servers...))
		z.Script(testnet.When(func(q testnet.Query) bool {
			return testnet.WithEDNS(q) && dns.IsSubDomain("old.a.example.", q.Name) && q.Type != dns.TypeDS
		}, testnet.Rcode(dns.RcodeFormatError)))
		for i := range 3 {
			w.ask(fmt.Sprint(i, ".old.a.example")).has(address).insecure()
			w.ask(fmt.Sprint(i, ".a.example")).has(address).secure()
		}
	})
}

func TestDenialsHaveTTLBoundsOfTheirOwn(t *testing.T) {
	each(t, map[string]resolver.TTLBounds{"raised": {Min: time.Hour, Max: day}, "lowered": {Max: 7 * time.Second}, "none": {}}, func(w *world, bounds resolver.TTLBounds) {
		w.cfg.NegativeTTL = &bounds
		w.Zone("a.example", "www 60 A "+address, testnet.Signed())
		want := uint32(min(max(300*time.Second, bounds.Min), bounds.Max) / time.Second)
		for _, text := range []string{"none.a.example", "nonetheless.a.example", "www.a.example TXT"} {
			o := w.ask(text).secure()
			o.want(o.TTL == want, fmt.Sprint("a TTL of ", want))
		}
		w.ask("www.a.example").has(" 60 IN")
	})
}

func TestTheSearchForEncryptionLeavesAServersLocalNameAlone(t *testing.T) {
	stubs := map[string]resolver.Route{"its signal": {}, "its TLSA records": {Transport: "dot", Mode: "strict"}}
	each(t, stubs, func(w *world, route resolver.Route) {
		w.cfg.NoProbing = false
		w.Zone("a.example", "")
		z := w.Zone("corp.example", site, testnet.NotDelegated())
		w.cfg.LocalHosts = func(q wire.Question) *wire.Message {
			if q.Name != wire.MustName("dc.a.example") {
				return nil
			}
			return &wire.Message{Answer: []wire.RRset{wire.AddressRRset(q.Name, 60, z.Servers[0].Addr)}}
		}
		route.Zone = "corp.example"
		route.Servers = []string{"dc.a.example"}
		route.Insecure = true
		w.cfg.Routes = []resolver.Route{route}
		w.ask("www.corp.example")
		time.Sleep(time.Minute)
		leaked := w.Queries(func(q testnet.Query) bool { return dns.IsSubDomain("dc.a.example.", q.Name) })
		w.check(len(leaked) == 0, "%d queries left", len(leaked))
	})
}

func TestANetworksRouteForTheRootFallsBackOnRecursionOnce(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site)
		f := w.NewForwarder().Script(servFail)
		route := resolver.Route{Zone: ".", Servers: []string{f.Addr.String()}, Forward: true, OrRecurse: true}
		err := w.resolver().SetNetworkRoutes([]resolver.Route{route})
		w.check(err == nil, "%v", err)
		w.ask("www.a.example").has(address)
	})
}

func TestAStubThatIsBackTakesTheZonesBelowItBack(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", oldNames)
		w.Zone("sub.a.example", oldNames)
		private := w.Zone("a.example", newNames, testnet.NotDelegated()).Script(servFail)
		stub := w.forward("a.example", private.Servers[0])
		stub.Forward = false
		stub.OrRecurse = true
		stub.Insecure = true
		w.ask("www.sub.a.example").has(oldAddress)
		private.Script()
		time.Sleep(10 * time.Minute)
		w.ask("secret.sub.a.example").has(address)
	})
}
