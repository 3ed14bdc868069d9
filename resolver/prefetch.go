package resolver

import (
	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// prefetchShare makes an entry due in the last tenth of its life. One that lives under ten seconds never is.
const prefetchShare = 10

func (r *Resolver) prefetchWindow(e *cache.Entry) uint32 {
	if r.cfg.NoPrefetch || e.Security == wire.Bogus {
		return 0
	}
	return e.Lifetime / prefetchShare
}

func (r *Resolver) due(e *cache.Entry) bool { return e.TTL <= r.prefetchWindow(e) && e.TTL > 0 }

// reuseFor returns the seconds until e is due, when we need to see the next question for it.
func (r *Resolver) reuseFor(e *cache.Entry) uint32 {
	if e.Security == wire.Unchecked && !r.cfg.NoValidation || e.Security == wire.Bogus {
		return min(e.TTL, minFailureTTL) // a better entry may replace it
	}
	return e.TTL - min(e.TTL, r.prefetchWindow(e))
}

// prefetch fetches q again in the background, with those of its delegations and keys that are due too.
func (t *task) prefetch(q question) {
	if _, failedLately := t.cache.Fresh(q.failureKey()); failedLately || t.passive || t.res.flights.has(q) {
		return
	}
	bootstrapping := t.bootstrapping
	started := t.res.inBackground(func(t *task) {
		t.refreshing, t.origin = true, q.Name
		if bootstrapping {
			t = t.forBootstrap()
		}
		t.fetchMerged(q)
	})
	if started {
		t.counters.prefetches.Add(1)
	}
}
