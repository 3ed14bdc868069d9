package resolver_test

// What one client or zone can take from the others.

import (
	"context"
	"fmt"
	"net/netip"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"
	"pgregory.net/rapid"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

func clientAt(addr string) share.Client {
	return share.Client{Addr: netip.MustParseAddr(addr), Unproven: true}
}

func (w *world) askAs(client share.Client, text string) outcome {
	q := query(text)
	q.Client = client
	return w.lookup(q)
}

// flood has a client ask so many questions a second, and returns the function that stops it.
func (w *world) flood(client share.Client, perSecond int, text func(i int) string) (stop func()) {
	r := w.resolver()
	ctx, cancel := context.WithCancel(w.t.Context())
	var asking sync.WaitGroup
	asking.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			q := query(text(i))
			q.Client = client
			r.Start(w.t.Context(), q, func(resolver.Answer) {})
			time.Sleep(time.Second / time.Duration(perSecond))
		}
	})
	return func() {
		cancel()
		asking.Wait()
	}
}

func under(zone string) func(int) string {
	return func(i int) string { return fmt.Sprintf("r%d.%s", i, zone) }
}

func (w *world) zoneOnServers(name string, servers int) *testnet.Zone {
	var on []*testnet.Server
	for range servers {
		on = append(on, w.NewServer())
	}
	return w.Zone(name, "* A "+address, testnet.On(on...))
}

func (w *world) queriesTo(z *testnet.Zone) (n int) {
	for _, s := range z.Servers {
		n += len(w.Queries(testnet.To(s)))
	}
	return n
}

// socketCounter notes the most queries over UDP that were ever in flight.
type socketCounter struct {
	next       transport.Exchanger
	open, most atomic.Int32
}

func (c *socketCounter) Exchange(ctx context.Context, to transport.Target, query []byte) ([]byte, error) {
	if to.Protocol == wire.UDP {
		c.most.Store(max(c.most.Load(), c.open.Add(1)))
		defer c.open.Add(-1)
	}
	return c.next.Exchange(ctx, to, query)
}

// greed is one client that asks too much, about zones of one sort.
type greed struct {
	Client                    share.Client
	Trouble                   string
	Zones, Servers, PerSecond int
	RepeatsOneName            bool
}

func troubles() map[string]testnet.Fault {
	return map[string]testnet.Fault{
		"dead":    testnet.Silent,
		"failing": testnet.Rcode(dns.RcodeServerFailure),
	}
}

func drawGreed(t *rapid.T) greed {
	addresses := []string{"10.0.0.2", "10.0.0.3", "10.0.7.2", "2001:db8::2"}
	g := greed{
		Client:         clientAt(rapid.SampledFrom(addresses).Draw(t, "client")),
		Trouble:        rapid.SampledFrom([]string{"dead", "failing", "slow"}).Draw(t, "trouble"),
		Zones:          rapid.IntRange(1, 6).Draw(t, "zones"),
		Servers:        rapid.IntRange(1, 13).Draw(t, "servers"),
		PerSecond:      rapid.IntRange(10, 60).Draw(t, "rate"),
		RepeatsOneName: rapid.Bool().Draw(t, "repeats"),
	}
	g.Client.Unproven = rapid.Bool().Draw(t, "unproven")
	return g
}

func (w *world) indulge(g greed, label int) (stop func()) {
	zone := func(i int) string { return fmt.Sprintf("g%d-%d.example", label, i%g.Zones) }
	for i := range g.Zones {
		z := w.zoneOnServers(zone(i), g.Servers)
		for _, s := range z.Servers {
			if g.Trouble == "slow" {
				s.Delay(3 * time.Second)
			} else {
				s.Script(troubles()[g.Trouble])
			}
		}
	}
	return w.flood(g.Client, g.PerSecond, func(i int) string {
		if g.RepeatsOneName {
			i = 0
		}
		return under(zone(i))(i)
	})
}

func TestAQuietClientIsServedWhateverOthersAsk(t *testing.T) {
	const lookups, openFiles, roundTrip = 32, 300, 20 * time.Millisecond
	for seed := range 25 {
		mix := rapid.SliceOfN(rapid.Custom(drawGreed), 1, 3).Example(seed)
		scenario(t, func(w *world) {
			shares, sockets := share.New(share.Config{Lookups: lookups, OpenFiles: openFiles}), &socketCounter{next: w.Net}
			w.cfg.Shares = shares
			w.cfg.Exchanger = sockets
			w.Zone("healthy.example", "* A "+address, testnet.Signed()).Servers[0].Delay(roundTrip)
			quiet := clientAt("10.0.0.9")
			w.askAs(quiet, "first.healthy.example")
			synctest.Wait()
			idle := runtime.NumGoroutine()
			for i, g := range mix {
				defer w.indulge(g, i)()
			}
			for i := range 24 {
				time.Sleep(time.Second / 2)
				w.askAs(quiet, fmt.Sprintf("q%d.healthy.example AAAA", i)).noData().within(2 * roundTrip)
				synctest.Wait()
				w.check(8*shares.Lookups.InUse() <= 9*lookups, "%+v: %d lookups", mix, shares.Lookups.InUse())
				w.check(8*shares.Waiting.InUse() <= 9*4*lookups, "%+v: %d clients wait", mix, shares.Waiting.InUse())
				// A lookup has a goroutine, and so has each query in flight over UDP or TCP.
				w.check(runtime.NumGoroutine()-idle <= 4*lookups+openFiles, "%+v: %d goroutines", mix, runtime.NumGoroutine())
			}
			w.check(sockets.most.Load() <= openFiles/2, "%+v: %d sockets", mix, sockets.most.Load())
		})
	}
}

func TestALoneClientMayUseEveryPlace(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.MaxInFlight = 100
		w.Zone("a.example", "* A "+address).Servers[0].Delay(50 * time.Millisecond)
		w.askAtOnce(100, func(i int) { w.askAs(clientAt("10.0.0.2"), under("a.example")(i)).has(address) })
	})
}

func TestRepeatsTakeNoPlace(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.MaxInFlight = 10
		w.Zone("a.example", "* CNAME www.slow.example.")
		w.Zone("slow.example", site).Servers[0].Delay(time.Second)
		var asking sync.WaitGroup
		for i := range 30 {
			asking.Go(func() { w.ask(under("a.example")(i)).has(address) })
			synctest.Wait()
		}
		w.check(w.resolver().Stats().InFlight == 1, "%d lookups", w.resolver().Stats().InFlight)
		asking.Wait()
	})
}

func TestALookupThatGivesWayGoesOnForOthersWhoWait(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.MaxInFlight = 4
		w.Zone("a.example", "* A "+address).Servers[0].Delay(200 * time.Millisecond)
		w.ask("first.a.example")
		var asking sync.WaitGroup
		defer asking.Wait()
		for i := range 4 {
			asking.Go(func() { w.askAs(clientAt("10.0.0.2"), under("a.example")(i)) })
			synctest.Wait()
		}
		asking.Go(func() { w.askAs(clientAt("10.0.0.3"), "r0.a.example").has(address) })
		synctest.Wait()
		w.askAs(clientAt("10.0.0.4"), "new.a.example").has(address)
		w.check(w.resolver().Stats().Shed[share.Lookups] > 0, "nothing gave way")
	})
}

func TestADeadZoneIsSentQueriesByTimeAndNotByDemand(t *testing.T) {
	for _, trouble := range []string{"dead", "failing"} {
		for _, perSecond := range []int{2, 200} {
			scenario(t, func(w *world) {
				z := w.zoneOnServers("down.example", 4).Script(troubles()[trouble])
				defer w.flood(clientAt("10.0.0.2"), perSecond, under("down.example"))()
				time.Sleep(10 * time.Second)
				w.ForgetQueries()
				time.Sleep(20 * time.Second)
				n := w.queriesTo(z)
				w.check(n >= 4*4 && n <= 4*6, "%s, asked %d times a second: %d queries in 20 s", trouble, perSecond, n)
			})
		}
	}
}

func TestAFloodAtAZoneThatHasJustGoneSilentHoldsASecondsWorthOfLookups(t *testing.T) {
	scenario(t, func(w *world) {
		const perSecond = 100
		w.zoneOnServers("down.example", 13).Script(testnet.Silent)
		greedy := clientAt("10.0.0.2")
		defer w.flood(greedy, perSecond, under("down.example"))()
		time.Sleep(3*time.Second + time.Millisecond)
		inFlight := w.resolver().Stats().InFlight
		w.check(inFlight <= perSecond*5/4, "%d lookups", inFlight)
		w.askAs(greedy, "new.down.example").fails(wire.CodeUnreachable, "servers of down.example. have not answered").within(0)
	})
}

func TestADeadZoneFailsAtOnceOrIsAnsweredStaleAndWorksSoonAfterItReturns(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.zoneOnServers("down.example", 4)
		w.ask("old.down.example").has(address)
		time.Sleep(2 * time.Hour)
		z.Script(testnet.Silent)
		defer w.flood(share.Client{}, 10, under("down.example"))()
		time.Sleep(20*time.Second + time.Millisecond)
		w.ask("new.down.example").fails(wire.CodeUnreachable, "servers of down.example. gave no answer: ns").within(0)
		w.ask("old.down.example").has(address).says(wire.CodeStale, "down.example.").within(0)
		z.Servers[2].Script()
		time.Sleep(5 * time.Second)
		w.ask("new.down.example").has(address)
	})
}

func TestNoClientKeepsAWorkingZoneDeadForOthers(t *testing.T) {
	each(t, map[string]testnet.Fault{"dropped": testnet.Silent, "failed": troubles()["failing"]}, func(w *world, fault testnet.Fault) {
		isBad := func(q testnet.Query) bool { return q.Name[0] == 'r' }
		w.zoneOnServers("picky.example", 2).Script(testnet.When(isBad, fault))
		defer w.flood(clientAt("10.0.0.2"), 50, under("picky.example"))()
		for i := range 10 {
			time.Sleep(7300 * time.Millisecond)
			w.askAs(clientAt("10.0.0.3"), fmt.Sprintf("good%d.picky.example", i)).has(address).within(time.Second)
		}
	})
}

func TestWhatDoesNotMakeAZoneDead(t *testing.T) {
	servFail := troubles()["failing"]
	isBad := func(q testnet.Query) bool { return q.Name[0] == 'r' }
	forwarding := func(fault testnet.Fault) func(*world, *testnet.Zone) {
		return func(w *world, _ *testnet.Zone) {
			forwarder := w.NewForwarder().Script(testnet.When(isBad, fault))
			w.cfg.Routes = []resolver.Route{{Zone: ".", Forward: true, Servers: []string{forwarder.Addr.String()}}}
		}
	}
	scripted := func(fault testnet.Fault) func(*world, *testnet.Zone) {
		return func(_ *world, z *testnet.Zone) { z.Script(testnet.When(isBad, fault)) }
	}
	type trouble struct {
		setUp func(*world, *testnet.Zone)
		asked func(int) string
	}
	each(t, map[string]trouble{
		"one name":                               {scripted(servFail), func(int) string { return "r.a.example" }},
		"one type":                               {scripted(testnet.Silent), under("a.example HTTPS")},
		"refusals":                               {scripted(testnet.Rcode(dns.RcodeRefused)), under("a.example")},
		"a forwarder's SERVFAIL":                 {forwarding(servFail), under("a.example")},
		"a forwarder's silence about one domain": {forwarding(testnet.Silent), under("other.test.")},
	}, func(w *world, c trouble) {
		w.cfg.NoSpecialUse = true
		c.setUp(w, w.zoneOnServers("a.example", 2))
		defer w.flood(share.Client{}, 20, c.asked)()
		time.Sleep(30*time.Second + time.Millisecond)
		w.ask("good.a.example").has(address).within(0)
	})
}

func TestOneClientsDroppedTypeLeavesRoomInAZonesQueue(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "* A "+address).Script(testnet.When(testnet.OfType(dns.TypeHTTPS), testnet.Silent))
		greedy := clientAt("10.0.0.2")
		defer w.flood(greedy, 500, under("a.example HTTPS"))()
		time.Sleep(2 * time.Second)
		w.askAs(clientAt("10.0.0.3"), "other.a.example").has(address).within(0)
		w.askAs(greedy, "own.a.example").has(address).within(0)
		w.check(w.resolver().Stats().Shed[share.ZoneQueue] > 0, "the queue was never full")
	})
}

func TestWhatAQuestionSetsOffDrawsOnItsBudget(t *testing.T) {
	scenario(t, func(w *world) {
		const zones = 15
		w.cfg.NoProbing = false
		w.Zone("bystander.example", "")
		for i := range zones {
			z := w.Zone(fmt.Sprintf("z%d.example", i), fmt.Sprintf("www CNAME www.z%d.example.", i+1))
			for k := range 20 {
				z.Add(fmt.Sprintf("_dns.ns1 NS s%d-%d.bystander.example.", i, k))
			}
		}
		w.Zone(fmt.Sprintf("z%d.example", zones), site)
		w.ask("www.z0.example").has(address)
		time.Sleep(time.Minute)
		w.check(len(w.Queries()) <= 200, "%d queries", len(w.Queries()))
	})
}

func TestSpeculationStopsUnderPressure(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.MaxInFlight = 8
		w.Zone("a.example", "www 100 A "+address)
		w.Zone("slow.example", "* A "+address).Servers[0].Delay(time.Second)
		w.ask("www.a.example")
		time.Sleep(93 * time.Second)
		stop := w.flood(clientAt("10.0.0.2"), 20, under("slow.example"))
		time.Sleep(time.Second)
		w.ask("www.a.example").has(address)
		w.check(w.resolver().Stats().Prefetches == 0, "a name was prefetched while every place was taken")
		stop()
		time.Sleep(3 * time.Second)
		w.ask("www.a.example").has(address)
		w.check(w.resolver().Stats().Prefetches == 1, "the name was not prefetched afterwards")
	})
}
