package resolver

import (
	"context"
	"errors"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// Cached answers q from memory, without waiting. It returns false if that takes the network.
func (r *Resolver) Cached(q Query) (Answer, bool) {
	if r.upstream.CatchLoop(q.Name) {
		return Answer{Rcode: wire.Refused}, true
	}
	if r.habits != nil && !q.NoPrefetch {
		r.anticipate(q)
	}
	t := r.newTask()
	t.passive = q.NoPrefetch
	a, ok := t.chase(q, t.recall)
	if ok {
		a = r.staleIfFailed(q, a)
	}
	return a, ok
}

// Lookup answers q within four seconds, or when ctx ends. The work may go on for the cache.
func (r *Resolver) Lookup(ctx context.Context, q Query) Answer {
	t := r.newTask()
	t.origin = q.Name
	t.tracer = newTracer(q.Trace)
	defer t.tracer.stop()
	staleTimer := time.NewTimer(staleAfter)
	defer staleTimer.Stop()
	t.staleTimer = staleTimer
	done := make(chan Answer, 1)
	if !r.start(r.foreground, t, func(t *task) { t.deliver(q, done) }) {
		return r.refuse(q)
	}
	return r.staleIfFailed(q, r.await(ctx, q, done, staleTimer, t.budget))
}

// deliver sends q's answer to done. If the network changes meanwhile, it starts again on the new one.
func (t *task) deliver(q Query, done chan<- Answer) {
	a := t.answer(q)
	if a.Rcode != wire.ServFail || !errors.Is(t.ctx.Err(), context.Canceled) || t.res.ctx.Err() != nil || t.restarts == maxRestarts {
		done <- a
		return
	}
	again := t.res.newTask()
	again.origin, again.tracer, again.restarts = t.origin, t.tracer, t.restarts+1
	again.run(func(t *task) { t.deliver(q, done) })
}

// answer resolves q, however long that takes.
func (t *task) answer(q Query) Answer {
	a, _ := t.chase(q, func(step question) (link, bool) {
		if q.Refresh && step.Name == q.Name {
			step.firstHand = true
			l, _ := t.fetchMerged(step)
			return l, true
		}
		return t.lookup(step), true
	})
	return a
}

func (r *Resolver) refuse(q Query) Answer {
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

func (r *Resolver) await(ctx context.Context, q Query, done <-chan Answer, timer *time.Timer, b *budget) Answer {
	deadline := time.Now().Add(ReplyWithin)
	for {
		select {
		case a := <-done:
			return a
		case <-ctx.Done():
			err := wire.Errorf(wire.CodeOther, "the lookup of %s was abandoned: %v", q.Name, ctx.Err())
			return failedAnswer(wire.Indeterminate, err)
		case <-timer.C:
		}
		late := r.lateAnswer(q, b)
		if a := r.staleIfFailed(q, late); a.Rcode != wire.ServFail {
			return a
		}
		if !time.Now().Before(deadline) {
			r.reportFailure()
			return late
		}
		timer.Reset(time.Until(deadline))
	}
}

// lateAnswer says what the work for q is still waiting for.
func (r *Resolver) lateAnswer(q Query, b *budget) Answer {
	if err := b.setback.Load(); err != nil {
		return failedAnswer(wire.Bogus, err)
	}
	d := b.awaited.latest()
	if d == nil { // it only waited for another client's lookup
		d = r.newTask().closestDelegation(ask(q.Name, q.Type, false).home())
	}
	return failedAnswer(wire.Indeterminate, wire.Errorf(wire.CodeUnreachable, "the %s did not answer in time", &d.Zone))
}

func (t *task) noteSetback(e *cache.Entry) {
	if e.Security == wire.Bogus {
		t.budget.setback.Store(e.Err)
	}
}

func (r *Resolver) reportFailure() {
	if r.cfg.OnFailure != nil {
		r.cfg.OnFailure()
	}
}
