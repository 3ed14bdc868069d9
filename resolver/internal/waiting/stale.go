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
func (r *Room) staleIfFailed(q *chain.Query, failed chain.Answer) chain.Answer {
	if failed.Security != wire.Indeterminate || r.NoServeStale {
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
		r.explainStale(&a, failed.Err)
	}
	return a
}

func (r *Room) explainStale(a *chain.Answer, cause *wire.Error) {
	r.Walker.Store().Counters.Stale.Add(1)
	code := wire.CodeStale
	if a.Rcode == wire.NXDomain {
		code = wire.CodeStaleNXDomain
	}
	a.Reuse = 0
	a.Err = wire.Errorf(code, "this answer has expired, but %s", cause.Text)
	usedUntil := r.Walker.Now().Add(store.StaleTTL * time.Second)
	for _, set := range slices.Concat(a.Records, a.Authority) {
		a.Authentic = a.Authentic && dnssec.InForce(&set, usedUntil)
	}
}
