package resolver

import (
	"context"
	"time"

	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// Cached answers q from memory, without waiting. It returns false if that takes the
// network, or the hashing of names for NSEC3, which is too slow for the caller's goroutine.
func (r *Resolver) Cached(q Query) (Answer, bool) {
	if r.upstream.CatchLoop(q.Name) {
		return Answer{Rcode: wire.Refused}, true
	}
	t := r.newTask(fromMemoryAlone, q.Name)
	t.budget.asked = q
	if !q.NoPrefetch {
		t.mode = fromMemory
		r.anticipate(q)
	}
	a, ok := t.recallAnswer(q)
	if !ok {
		return Answer{}, false
	}
	return r.staleIfFailed(q, a), true
}

// Lookup answers q within four seconds, or when ctx ends. The work may go on for the cache.
func (r *Resolver) Lookup(ctx context.Context, q Query) Answer {
	w := waitingClient{res: r, query: q, done: make(chan Answer, 1), timer: time.NewTimer(staleAfter)}
	defer w.timer.Stop()
	t := r.newTask(forClient, q.Name)
	t.staleTimer = w.timer
	t.tracer = newTracer(q.Trace)
	defer t.tracer.stop()
	done := w.done
	started := r.start(r.foreground, t, func(t *task) { t.deliver(q, done, maxRestarts) })
	if !started {
		return r.turnAway(q)
	}
	return w.await(ctx, t.budget)
}

// deliver sends q's answer to done. If the network changes meanwhile, it starts again on the new one.
func (t *task) deliver(q Query, done chan<- Answer, restartsLeft int) {
	t.budget.asked = q
	a := t.answer(q)
	networkChanged := t.network.Err() != nil && t.res.ctx.Err() == nil
	if a.Rcode != wire.ServFail || !networkChanged || restartsLeft == 0 {
		done <- a
		return
	}
	again := t.res.newTask(forClient, t.origin)
	again.tracer = t.tracer
	again.run(func(t *task) { t.deliver(q, done, restartsLeft-1) })
}

func (r *Resolver) turnAway(q Query) Answer {
	if a, ok := r.Cached(q); ok {
		return a
	}
	err := wire.Errorf(wire.CodeNotReady, "the resolver is shutting down")
	if r.ctx.Err() == nil {
		r.counters.limits[LimitInFlight].Add(1)
		err = wire.Errorf(wire.CodeOther, "the resolver is overloaded: %d questions are in flight", cap(r.foreground))
	}
	return r.staleIfFailed(q, failedAnswer(wire.Indeterminate, err))
}

// waitingClient is a caller of Lookup.
type waitingClient struct {
	res   *Resolver
	query Query
	done  chan Answer
	// timer fires when an expired answer will do, and again when time is up.
	timer *time.Timer
}

func (w *waitingClient) await(ctx context.Context, work *budget) Answer {
	deadline := time.Now().Add(ReplyWithin)
	for {
		select {
		case a := <-w.done:
			return w.res.staleIfFailed(w.query, a)
		case <-ctx.Done():
			err := wire.Errorf(wire.CodeOther, "the lookup of %s was abandoned: %v", w.query.Name, ctx.Err())
			return w.res.staleIfFailed(w.query, failedAnswer(wire.Indeterminate, err))
		case <-w.timer.C:
		}
		a := w.res.staleIfFailed(w.query, w.lateAnswer(work))
		if a.Rcode != wire.ServFail {
			return a
		}
		if !time.Now().Before(deadline) {
			w.res.reportFailure()
			return a
		}
		w.timer.Reset(time.Until(deadline))
	}
}

// lateAnswer says what the work is still waiting for.
func (w *waitingClient) lateAnswer(work *budget) Answer {
	if err := work.setback.Load(); err != nil && !w.query.CheckingDisabled {
		return failedAnswer(wire.Bogus, err)
	}
	d := work.awaited.latest()
	if d == nil { // it only waited for another client's lookup
		d = w.res.newTask(fromMemoryAlone, "").closestDelegation(validate.Home(w.query.Question))
	}
	return failedAnswer(wire.Indeterminate, wire.Errorf(wire.CodeUnreachable, "the %s did not answer in time", &d.Zone))
}
