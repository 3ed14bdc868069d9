// Package waiting answers clients' questions in time. A client whose answer is not cached is a small record, with no
// goroutine: each lookup that it waits for hands it a link, and the last one answers it.
package waiting

import (
	"context"
	"time"

	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/wire"
)

const (
	// ReplyWithin is when a client gets a failure: before the 4 or 5 s after which stub resolvers give up.
	ReplyWithin = 3800 * time.Millisecond
	// coldRoundTrips is what a first lookup may take with a server's address, an alias and the chain of trust.
	coldRoundTrips = 12
	// maxRestarts bounds the fresh starts after changes of network, each of which has a new budget.
	// Joining a network can take that many: its link, its domains, and a fallback.
	maxRestarts = 4
)

// Room is where clients wait. Its fields must not change once it is used, and it is safe for concurrent use.
type Room struct {
	Walker *iterate.Walker
	// Deadline, unless zero, replaces the one that follows the link.
	Deadline time.Duration
	// ExpectsAlias reports whether the next name in a zone is likely to be an alias.
	ExpectsAlias func(zone wire.Name) bool
	// OnLate is called when a client's time runs out.
	OnLate func()
}

// Patience returns how long a client waits at most. On a slow link a late answer is better than a failure in time:
// a stub that has given up asks again, but one that has been told of a failure does not.
func (r *Room) Patience() time.Duration {
	if r.Deadline != 0 {
		return r.Deadline
	}
	return min(max(coldRoundTrips*r.Walker.Distance(), ReplyWithin), iterate.WorkWithin)
}

// Cached answers q from memory, if it can do so quickly. kind is iterate.FromCache or iterate.Peek.
func (r *Room) Cached(kind iterate.Kind, q chain.Query) (chain.Answer, bool) {
	job := r.Walker.NewJob(kind, q)
	f := job.Fetcher()
	a, ok := f.CachedAnswer(&job.Query)
	if !ok {
		return a, false
	}
	return r.markIfStale(a), true
}

// Ask calls reply once, with the answer to q: within Patience, when ctx ends, or before Ask returns.
// tracer may be nil.
func (r *Room) Ask(ctx context.Context, q chain.Query, tracer iterate.Tracer, reply func(chain.Answer)) {
	job := r.Walker.NewJob(iterate.ForClient, q)
	job.Tracer = tracer
	if begun := job.Begin(); !begun {
		reply(r.answerWhileClosed(q))
		return
	}
	c := &client{room: r, ctx: ctx, query: &job.Query, began: time.Now(), job: job, chain: job.Chain(), reply: reply}
	c.advance()
}

func (r *Room) answerWhileClosed(q chain.Query) chain.Answer {
	if a, ok := r.Cached(iterate.Peek, q); ok {
		return a
	}
	err := wire.Errorf(wire.CodeNotReady, "the resolver is shutting down")
	return r.staleIfFailed(&q, chain.Failed(wire.Indeterminate, err))
}
