package predict

import (
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/wire"
)

// primingInterval is the least time between two tries, for when the root cannot be reached.
const primingInterval = 10 * time.Second

// Primer keeps the root's servers in the cache (RFC 9609). It is safe for concurrent use.
type Primer struct {
	Walker *iterate.Walker

	nextTry atomic.Int64 // on the cache's clock
}

// HearUse primes when a walk starts from the hints, or from servers that are about to expire.
// A trace should show only its own queries, and a private zone has its own part of the cache.
func (p *Primer) HearUse(u iterate.Use) {
	if !u.Due || !isRootDelegation(u.Key) || u.Job.Tracer != nil || u.Job.Query.Private != nil {
		return
	}
	now, next := int64(p.Walker.Store().Cache.Servers.Now()), p.nextTry.Load()
	if now < next {
		return
	}
	if first := p.nextTry.CompareAndSwap(next, now+int64(primingInterval)); first {
		p.newJob().Go(p.Walker.Shares().Background, (*iterate.Fetcher).Prime)
	}
}

// Prime fetches the root's servers and keys before any walk needs them.
func (p *Primer) Prime() {
	job := p.newJob()
	new(job.Fetcher()).ClosestZone(wire.Root) // which HearUse hears of
	if !p.Walker.Store().NoValidation && job.Policy().AnchorFor(wire.Root) != "" {
		keys := store.Ask(wire.Root, wire.TypeDNSKEY, store.Validated)
		job.Go(p.Walker.Shares().Background, func(f *iterate.Fetcher) { f.Link(keys) })
	}
}

// NetworkChanged allows a try at once.
func (p *Primer) NetworkChanged() { p.nextTry.Store(0) }

func (p *Primer) newJob() *iterate.Job {
	return p.Walker.NewJob(iterate.Priming, chain.Query{Question: wire.Question{Name: wire.Root, Type: wire.TypeNS}})
}
