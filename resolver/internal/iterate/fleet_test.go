package iterate

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/wire"
)

// fleet is a SharedCache.
type fleet struct {
	mu      sync.Mutex
	entries map[wire.Question]cache.Entry
}

func (w *world) joinFleet() *fleet {
	f := &fleet{entries: map[wire.Question]cache.Entry{}}
	w.walker.cfg.Shared = f
	return f
}

func (f *fleet) Get(_ context.Context, q wire.Question) (cache.Entry, bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	e, ok := f.entries[q]
	return e, ok
}

func (f *fleet) Put(q wire.Question, e cache.Entry) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.entries[q] = e
}

// fleetCase is a fetch that a row of a table may alter first.
type fleetCase struct {
	*world
	zone *testnet.Zone
	f    *Fetcher
	q    store.Question
}

func newFleetCase(w *world) *fleetCase {
	return &fleetCase{w, w.Zone("a.example", site, testnet.Signed()), w.client("www.a.example"), ask("www.a.example")}
}

func (c *fleetCase) distrustForAWhile() {
	c.surroundings.Policy, _ = c.surroundings.Policy.WithInsecureZones([]wire.Name{name("a.example")})
	c.f = c.client("www.a.example")
}

func TestOtherNodesAreToldOnlyWhatHoldsForThemToo(t *testing.T) {
	for rule, c := range map[string]struct {
		alter func(*fleetCase)
		told  bool
	}{
		"a validated answer":             {func(*fleetCase) {}, true},
		"one validated afterwards":       {func(c *fleetCase) { c.q.Purpose = store.CheckingDisabled }, true},
		"not an unchecked one":           {func(c *fleetCase) { c.q.Purpose = store.Unchecked }, false},
		"not a bogus one":                {func(c *fleetCase) { c.zone.Script(testnet.Tamper) }, false},
		"not one with no TTL":            {func(c *fleetCase) { c.zone.Remove("www.a.example").Add("www 0 A " + address) }, false},
		"not one for a subnet":           {func(c *fleetCase) { c.settings.SubnetZones[name("a.example")] = true }, false},
		"not one for bootstrap":          {func(c *fleetCase) { c.f = c.f.ForBootstrap() }, false},
		"not one under an old policy":    {func(c *fleetCase) { c.anchor(c.TLD) }, false},
		"not one under a passing policy": {(*fleetCase).distrustForAWhile, false},
	} {
		row(t, rule, func(w *world) {
			fleet, fetch := w.joinFleet(), newFleetCase(w)
			c.alter(fetch)
			fetch.f.Link(fetch.q)
			synctest.Wait()
			_, told := fleet.entries[fetch.q.Question]
			equal(w.t, "told", told, c.told)
		})
	}
}

func TestAnotherNodesEntryIsTakenUnlessTheServersAreWanted(t *testing.T) {
	refresh := func(c *fleetCase) { c.f.job.Kind = Refresh }
	for rule, c := range map[string]struct {
		ttl   uint32
		alter func(*fleetCase)
		taken bool
	}{
		"a fresh one":                  {3000, func(*fleetCase) {}, true},
		"a due one":                    {10, func(*fleetCase) {}, true},
		"a fresh one by a refresh":     {3000, refresh, true},
		"not a due one by a refresh":   {10, refresh, false},
		"not an expired one":           {0, func(*fleetCase) {}, false},
		"not for first-hand questions": {3000, func(c *fleetCase) { c.q.FirstHand = true }, false},
		"not by a trace":               {3000, func(c *fleetCase) { c.f.tracer = new(diary) }, false},
		"not for a private zone":       {3000, func(c *fleetCase) { c.f = c.privateClient(c.zone.Servers[0]) }, false},
	} {
		row(t, rule, func(w *world) {
			fleet, fetch := w.joinFleet(), newFleetCase(w)
			set := wire.NewRRset(fetch.q.Name, wire.TypeA, c.ttl, []byte{192, 0, 2, 7})
			fleet.Put(fetch.q.Question, cache.Entry{RRset: set, Origin: cache.OriginAnswer, Security: wire.Secure, Age: 3600 - c.ttl, Lifetime: 3600})
			c.alter(fetch)
			equal(w.t, "taken", describe(fetch.f.Link(fetch.q)) == "secure 192.0.2.7", c.taken)
			equal(w.t, "counted", w.store.Counters.Shared.Load() == 1, c.taken)
		})
	}
}
