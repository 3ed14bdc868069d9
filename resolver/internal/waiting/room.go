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
	// staleAfter is when a client gets expired records, if there are any (RFC 8767 §5).
	staleAfter = 1800 * time.Millisecond
	// ReplyWithin is when it gets a failure otherwise: before the 4 or 5 s after which stub resolvers give up.
	ReplyWithin = 3800 * time.Millisecond
	// maxRestarts bounds the fresh starts after changes of network, each of which has a new budget.
	maxRestarts = 2
)

// Room is where clients wait. Its fields must not change once it is used, and it is safe for concurrent use.
type Room struct {
	Walker       *iterate.Walker
	NoServeStale bool
	// ExpectsAlias reports whether the next name in a zone is likely to be an alias.
	ExpectsAlias func(zone wire.Name) bool
	// OnLate is called when a client's time runs out.
	OnLate func()
}

// Cached answers q from memory, if it can do so quickly. kind is iterate.FromCache or iterate.Peek.
func (r *Room) Cached(kind iterate.Kind, q chain.Query) (chain.Answer, bool) {
	job := r.Walker.NewJob(kind, q)
	f := job.Fetcher()
	a, ok := f.CachedAnswer(&job.Query)
	if !ok {
		return a, false
	}
	return r.staleIfFailed(&job.Query, a), true
}

// Ask calls reply once, with the answer to q: within ReplyWithin, when ctx ends, or before Ask returns.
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
