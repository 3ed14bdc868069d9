package resolver_test

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// outdatedTier takes a moment to give one old entry.
type outdatedTier struct{ entry cache.Entry }

func (outdatedTier) Put(wire.Question, cache.Entry) {}

func (o outdatedTier) Get(_ context.Context, q wire.Question) (cache.Entry, bool) {
	if q.Name != o.entry.Name {
		return cache.Entry{}, false
	}
	time.Sleep(10 * time.Millisecond)
	return o.entry, true
}

func TestARefreshAsksTheServersEvenBesideALookupInTheSharedCache(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site)
		q := query("www.a.example")
		outdated := wire.NewRRset(q.Name, q.Type, 60, []byte{192, 0, 2, 99})
		w.cfg.Shared = outdatedTier{cache.Entry{RRset: outdated, Lifetime: 60, Origin: cache.OriginAnswer, Security: wire.Insecure}}
		var ordinary sync.WaitGroup
		defer ordinary.Wait()
		ordinary.Go(func() { w.ask("www.a.example").has("192.0.2.99") })
		synctest.Wait()
		q.Refresh = true
		w.lookup(q).has(address)
	})
}
