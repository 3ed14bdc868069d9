package predict

import (
	"testing"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/walktest"
	"github.com/rootward/rootward/wire"
)

const rootServers, rootKeys = ". NS", ". DNSKEY"

func prime(w *walktest.World) *Primer {
	p := &Primer{Walker: w.Walker}
	w.Walker.OnUse(p.HearUse)
	return p
}

// useOfHints says that a client's walk has begun without the root's servers.
func useOfHints(w *walktest.World) iterate.Use {
	use := dueUse(w, iterate.ForClient, walktest.Query(rootServers))
	use.Key = cache.Key{Name: wire.Root, Kind: cache.KindDelegation}
	return use
}

func TestTheFirstWalkPrimesAndLaterOnesNeedNot(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		prime(w)
		w.Ask("example SOA")
		time.Sleep(time.Minute)
		w.Ask("other SOA")
		walktest.Want(t, "priming queries", w.Asked(rootServers), 1)
	})
}

func TestWhatCausesNoPriming(t *testing.T) {
	for name, change := range map[string]func(*iterate.Use){
		"servers that will last": func(u *iterate.Use) { u.Due = false },
		"another delegation":     func(u *iterate.Use) { u.Key.Name = wire.MustName("example") },
		"a trace":                func(u *iterate.Use) { u.Job.Tracer = struct{ iterate.Tracer }{} },
		"a private zone":         func(u *iterate.Use) { u.Job.Query.Private = new(policy.Private) },
	} {
		walktest.Case(t, name, func(t *testing.T, w *walktest.World) {
			use := useOfHints(w)
			change(&use)
			prime(w).HearUse(use)
			walktest.Want(t, "queries", w.Sent(), 0)
		})
	}
}

func TestPrimingWaitsItsIntervalUnlessTheNetworkChanges(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		p := prime(w)
		try := func(when string, want int) {
			p.HearUse(useOfHints(w))
			walktest.Want(t, "priming queries "+when, w.Asked(rootServers), want)
		}
		try("at first", 1)
		time.Sleep(primingInterval - time.Second)
		try("within the interval", 1)
		time.Sleep(time.Second)
		try("after it", 2)
		p.NetworkChanged()
		try("on a new network", 3)
	})
}

func TestPrimeFetchesTheRootsKeysOnlyIfTheyAreNeeded(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*walktest.World)
		want   int
	}{
		"as a rule":          {func(*walktest.World) {}, 1},
		"without validation": {func(w *walktest.World) { w.Store.NoValidation = true }, 0},
		"without an anchor":  {func(w *walktest.World) { w.Settings.Anchors = nil }, 0},
	} {
		walktest.Case(t, name, func(t *testing.T, w *walktest.World) {
			c.change(w)
			(&Primer{Walker: w.Walker}).Prime()
			walktest.Want(t, "queries for keys", w.Asked(rootKeys), c.want)
		})
	}
}

func TestPrimeFetchesTheRootsServersBeforeAnyWalk(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		w.Store.NoValidation = true
		prime(w).Prime()
		walktest.Want(t, "priming queries", w.Asked(rootServers), 1)
	})
}
