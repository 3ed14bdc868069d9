package waiting

import (
	"slices"
	"time"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/wire"
)

// staleIfFailed replaces a failure to reach servers, but never a failure to validate, with expired records.
// It asks nobody, so it is for a client that can wait no longer.
func (r *Room) staleIfFailed(q *chain.Query, failed chain.Answer) chain.Answer {
	if failed.Security != wire.Indeterminate || r.Walker.Store().MaxStale == 0 {
		return failed
	}
	job := r.Walker.NewJob(iterate.Peek, *q)
	f, c := job.Fetcher(), job.Chain()
	complete := c.Complete(f.Latest)
	a := c.Answer()
	if !complete || a.Rcode == wire.ServFail {
		return failed
	}
	if a.Stale {
		a.Err = failed.Err
	}
	return r.markIfStale(a)
}

// markIfStale takes an answer whose error, if it is stale, is why its servers could not be had.
func (r *Room) markIfStale(a chain.Answer) chain.Answer {
	if !a.Stale {
		return a
	}
	r.Walker.Store().Counters.Stale.Add(1)
	code := wire.CodeStale
	if a.Rcode == wire.NXDomain {
		code = wire.CodeStaleNXDomain
	}
	a.Reuse = 0
	a.Err = wire.Errorf(code, "this answer has expired, but %s", a.Err.Text)
	usedUntil := r.Walker.Now().Add(store.StaleTTL * time.Second)
	for _, set := range slices.Concat(a.Records, a.Authority) {
		a.Authentic = a.Authentic && dnssec.InForce(&set, usedUntil)
	}
	return a
}
