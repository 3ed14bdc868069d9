package resolver_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
)

func milliseconds(counts ...int) []time.Duration {
	var durations []time.Duration
	for _, count := range counts {
		durations = append(durations, time.Duration(count)*time.Millisecond)
	}
	return durations
}

// The bounds are a little above what the policy gives, with room for its random choices.
func TestWaitsUnderSeveralSpreadsOfDelay(t *testing.T) {
	type spread struct {
		roundTrips []time.Duration
		loss       float64
		median     time.Duration
		sent       float64 // for each name
	}
	each(t, map[string]spread{
		"city":            {milliseconds(3, 6, 20, 80, 150), 0, 60 * time.Millisecond, 6.5},
		"far from most":   {milliseconds(25, 140, 180, 280), 0.01, 500 * time.Millisecond, 6.5},
		"poor wireless":   {milliseconds(30, 45, 70, 110), 0.05, 250 * time.Millisecond, 7},
		"all equally far": {milliseconds(200), 0, 400 * time.Millisecond, 5.6},
	}, func(w *world, c spread) {
		web := w.Web(testnet.Shape{Seed: 7, Sites: 240, RoundTrips: c.roundTrips, Loss: c.loss})
		w.resolver()
		waits := web.Browse(func(name string, t uint16) {
			o := w.ask(name + " " + dns.TypeToString[t])
			if t == dns.TypeA {
				o.has(testnet.WebAddress)
			}
		})
		slices.Sort(waits)
		median, sent := waits[len(waits)/2], float64(len(w.Queries()))/float64(len(waits))
		w.t.Logf("median %v, 95%% %v, %.1f queries for each name", median, waits[len(waits)*95/100], sent)
		w.check(median <= c.median && sent <= c.sent, "the median wait is %v, with %.1f queries for each name", median, sent)
	})
}

func TestTheNearServerIsFoundAndKept(t *testing.T) {
	scenario(t, func(w *world) {
		near := w.NewServer().Delay(5 * time.Millisecond)
		w.Zone("a.example", "* A "+address, testnet.On(near, w.NewServer().Delay(60*time.Millisecond), w.NewServer().Delay(70*time.Millisecond)))
		for i := range 4 {
			w.ask(fmt.Sprintf("first%d.a.example", i)).has(address)
			time.Sleep(time.Second)
		}
		for i := range 10 {
			sent := w.sent(func() { w.ask(fmt.Sprintf("later%d.a.example", i)).within(5 * time.Millisecond) })
			w.check(sent == 1, "%d queries were sent", sent)
		}
	})
}

func TestTheNearServerIsStillAskedFirstAfterAQuietHour(t *testing.T) {
	scenario(t, func(w *world) {
		near := w.NewServer().Delay(5 * time.Millisecond)
		w.Zone("a.example", "* A "+address, testnet.On(near, w.NewServer().Delay(150*time.Millisecond), w.NewServer().Delay(170*time.Millisecond)))
		for i := range 4 {
			w.ask(fmt.Sprintf("first%d.a.example", i)).has(address)
			time.Sleep(time.Second)
		}
		for i := range 10 {
			time.Sleep(time.Hour)
			w.ask(fmt.Sprintf("later%d.a.example", i)).has(address).within(5 * time.Millisecond)
		}
	})
}

func TestTheNearServerIsStillAskedFirstAfterAChangeOfNetwork(t *testing.T) {
	scenario(t, func(w *world) {
		near, far := w.NewServer().Delay(5*time.Millisecond), w.NewServer().Delay(150*time.Millisecond)
		w.Zone("a.example", "* A "+address, testnet.On(near, far, w.NewServer().Delay(170*time.Millisecond)))
		for i := range 4 {
			w.ask(fmt.Sprintf("first%d.a.example", i)).has(address)
			time.Sleep(time.Second)
		}
		for i := range 10 {
			w.resolver().NetworkChanged()
			w.ask(fmt.Sprintf("later%d.a.example", i)).has(address).within(5 * time.Millisecond)
		}

		near.Delay(400 * time.Millisecond) // it is another continent
		far.Delay(5 * time.Millisecond)
		w.resolver().NetworkChanged()
		w.ask("abroad.a.example").has(address).within(200 * time.Millisecond)
		w.ask("settled.a.example").has(address).within(5 * time.Millisecond)
	})
}

func TestAServerThatWasFarIsTriedOnANewNetwork(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.Cache = cache.New(cache.Config{})
		former := map[netip.Addr]time.Duration{}
		var servers []*testnet.Server
		for _, delay := range milliseconds(120, 140, 160, 180, 200, 220) {
			s := w.NewServer().Delay(delay)
			servers = append(servers, s)
			former[s.Addr] = delay
		}
		w.Zone("a.example", "* A "+address, testnet.On(servers...))
		w.ask("before.a.example").has(address)
		time.Sleep(time.Second)
		w.resolver().NetworkChanged()
		w.cfg.Cache.Servers.SetFormerRTTs(former)
		servers[5].Delay(5 * time.Millisecond)
		for i := range len(servers) {
			w.ask(fmt.Sprintf("first%d.a.example", i)).has(address)
			time.Sleep(time.Second)
		}
		w.ask("later.a.example").has(address).within(5 * time.Millisecond)
	})
}

func TestForwardersAreNotRaced(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "* A "+address)
		one, other := w.NewForwarder().Delay(200*time.Millisecond), w.NewForwarder().Delay(200*time.Millisecond)
		w.cfg.NoValidation = true
		w.cfg.Routes = []resolver.Route{{Zone: ".", Forward: true, Servers: strings.Fields(one.Addr.String() + " " + other.Addr.String())}}
		for i := range 5 {
			sent := w.sent(func() { w.ask(fmt.Sprintf("%d.a.example", i)).has(address) })
			w.check(sent == 1, "%d forwarders were shown the name", sent)
		}
	})
}

func TestTypesShareAnAliasInAZoneOfAliases(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("edge.example", site+"www AAAA 2001:db8::80")
		keys := w.Zone("keys.example", "* CNAME www.edge.example.\nplain AAAA 2001:db8::81")
		keys.Servers[0].Delay(10 * time.Millisecond)
		w.ask("one.keys.example").has(address)
		w.ask("two.keys.example").has(address)
		var asking sync.WaitGroup
		asking.Go(func() { w.ask("three.keys.example HTTPS").has("www.edge.example").within(10 * time.Millisecond) })
		asking.Go(func() { w.ask("three.keys.example AAAA").has("2001:db8::80").within(10 * time.Millisecond) })
		asking.Go(func() { w.ask("three.keys.example").has(address) })
		asking.Wait()
		sent := len(w.Queries(testnet.About("three.keys.example")))
		w.check(sent == 1, "%d queries were sent", sent)

		w.ask("plain.keys.example AAAA").has("2001:db8::81")
		w.ask("four.keys.example AAAA").has("2001:db8::80")
		guessed := w.Queries(testnet.About("four.keys.example"), testnet.OfType(dns.TypeA))
		w.check(len(guessed) == 0, "the zone is still expected to give aliases")
	})
}

// Over real sockets a lookup waits on the socket itself, until it is time to ask again.
func TestALostQueryIsRepeatedOverRealSockets(t *testing.T) {
	n := testnet.New()
	server := n.Zone("a.example", site).Script(testnet.When(testnet.First(1), testnet.Silent)).Servers[0]
	l, err := (&transport.Server{Handler: server.Handler()}).ListenDo53(testnet.AnyPort())
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	stub := resolver.Route{Zone: "a.example", Servers: []string{l.Addr().String()}}
	w := &world{Net: n, t: t, cfg: resolver.Config{RootHints: n.Hints(), NoValidation: true, NoProbing: true, Routes: []resolver.Route{stub}}}
	defer w.restart()
	w.ask("www.a.example").has(address)
	w.check(len(w.Queries()) >= 2, "the query was not repeated")
}
