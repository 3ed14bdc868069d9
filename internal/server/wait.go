package server

// Waiting for the network without a goroutine. A query is answered by straight-line code, which stops at the first
// thing that is not cached. That is looked up, and the code is run again from the start with the answer at hand.

import (
	"context"
	"slices"
	"time"

	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// maxLookups bounds the waits of one query. Most have one, DNS64 may add another,
// and a policy zone that has rules on name servers needs their names and addresses.
const maxLookups = 2 + 32

// lookups is what one query has waited for so far.
type lookups struct {
	handler *Handler
	client  share.Client
	began   time.Time
	ended   []endedLookup
}

type endedLookup struct {
	query  resolver.Query
	answer resolver.Answer
}

// attempt tries to answer a query with what ask has. It returns false if something was missing.
type attempt func(ask resolve) (complete bool)

// try makes an attempt. If that is not complete, it returns the first thing that was missing.
func (l *lookups) try(answer attempt) (missing *resolver.Query, complete bool) {
	complete = answer(func(q resolver.Query) (resolver.Answer, bool) {
		q.Client = l.client
		a, ok := l.find(q)
		if !ok && missing == nil {
			missing = new(q)
		}
		return a, ok
	})
	return missing, complete
}

func (l *lookups) find(q resolver.Query) (resolver.Answer, bool) {
	for i := range l.ended {
		if isSameLookup(&l.ended[i].query, &q) {
			a := l.ended[i].answer
			a.Records = slices.Clone(a.Records) // an attempt may change them
			return a, true
		}
	}
	a, ok := l.handler.cached(q)
	if !ok && len(l.ended) == maxLookups {
		err := wire.Errorf(wire.CodeOther, "the answer takes more than %d lookups", maxLookups)
		return resolver.Answer{Rcode: wire.ServFail, Security: wire.Indeterminate, Err: err}, true
	}
	return a, ok
}

func isSameLookup(a, b *resolver.Query) bool {
	sameSource := (a.Delegation == nil) == (b.Delegation == nil)
	return a.Question == b.Question && a.CheckingDisabled == b.CheckingDisabled && sameSource
}

// complete looks up what is missing, and tries again, until an attempt is complete. Then it calls done.
// It does not wait. A query that needs several lookups still has one deadline.
func (l *lookups) complete(ctx context.Context, missing *resolver.Query, answer attempt, done func()) {
	limited, cancel := ctx, func() {}
	if len(l.ended) == 0 {
		l.began = time.Now()
	} else {
		limited, cancel = context.WithDeadline(ctx, l.began.Add(l.handler.opts.Resolver.Deadline()))
	}
	l.handler.lookUp(limited, *missing, func(a resolver.Answer) {
		cancel()
		l.ended = append(l.ended, endedLookup{*missing, a})
		if next, complete := l.try(answer); !complete {
			l.complete(ctx, next, answer, done)
			return
		}
		done()
	})
}

// await makes attempts until one is complete, for a caller that can wait.
func (h *Handler) await(ctx context.Context, answer attempt) {
	l := lookups{handler: h}
	if missing, complete := l.try(answer); !complete {
		done := make(chan struct{})
		l.complete(ctx, missing, answer, func() { close(done) })
		<-done
	}
}
