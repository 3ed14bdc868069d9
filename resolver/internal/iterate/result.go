package iterate

import (
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/wire"
)

// run does the lookup for whoever has the fetcher, stores its result and gives that to those who wait.
func (l *Lookup) run(outer Fetcher) store.Link {
	q := l.key.question
	inner := outer
	inner.needer = l
	endTrace := func(cache.Entry) {}
	if outer.tracer != nil && q.Purpose != store.Cut {
		inner.tracer, endTrace = outer.tracer.Lookup(q.Question)
	}
	result := obtain(&inner, q)
	if inner.job.hasLostRoute(q.Home()) {
		err := wire.Errorf(wire.CodeOther, "the way to resolve %s has changed meanwhile", q.Name)
		result.Link = store.Failure(err, store.Shed)
	}
	if result.Link.Origin == cache.OriginFailure && inner.place.wasTakenBack() {
		result.Link = inner.walker.Overloaded()
	}
	if result.Link.Failed() {
		result.Link.Cause = max(result.Link.Cause, circumstances(&inner))
		keepFailure(&inner, result, outer.needer == nil)
	} else {
		keep(&inner, result)
	}
	inner.walker.listeners.tellFinished(result)
	endTrace(result.Link.Entry)
	inner.walker.lookups.finish(l, result.Link)
	return result.Link
}

// obtain asks the other nodes of a fleet, if there are any, and else the servers.
func obtain(f *Fetcher, q store.Question) *Finished {
	if q.Purpose == store.Cut {
		return &Finished{Job: f.job, Question: q, Link: findCut(f, q.Name)}
	}
	if q.Purpose == store.Referral {
		return fetchReferral(f, q)
	}
	if l, ok := fromOtherNodes(f, q); ok {
		return &Finished{Job: f.job, Question: q, Link: l}
	}
	result := f.Walk(q)
	tellOtherNodes(f, q, &result.Link)
	return result
}

// circumstances returns the cause that any failure has, whatever step it came from, once the job's means are spent.
func circumstances(f *Fetcher) store.Cause {
	spent := f.job.budget.queries.Exhausted() || f.job.allowance().crypto.Exhausted()
	if spent || isOver(f) || f.job.Kind == Priming {
		return store.OfQuestion
	}
	return store.OfName
}

// isOver looks at the network too, whose end reaches the place a moment later.
func isOver(f *Fetcher) bool {
	return f.job.network.Err() != nil || f.place.wanted.Err() != nil || time.Until(f.deadline) <= 0
}

// keepFailure caches a failure, unless it says little about the next try. One that is a question's alone
// is kept only if it is of a link in that question's answer, and the same question would spend as much again.
func keepFailure(f *Fetcher, result *Finished, isLinkOfAnswer bool) {
	q, cause, kind := result.Question, result.Link.Cause, f.job.Kind
	if !f.view.KeepsFailuresOf(q) || cause >= store.Unfinished {
		return
	}
	wouldRecur := isLinkOfAnswer && kind == ForClient && !isOver(f)
	if cause == store.OfQuestion && !wouldRecur {
		return
	}
	f.walker.cfg.OnFailure()
	f.view.PutFailure(q, result.Link)
}

func keep(f *Fetcher, result *Finished) {
	q, l := result.Question, &result.Link
	if q.Purpose == store.Referral { // the walk has stored the delegation
		return
	}
	f.view.ShortLived.Keep(q, *l)
	if q.Purpose == store.Glue && l.Origin == cache.OriginReferral {
		return
	}
	f.view.Put(q, l)
	if q.Purpose == store.CheckingDisabled && l.TTL > 0 {
		validateAfterwards(*f, result)
	}
}

// validateAfterwards judges what a client that set CD has been given, so that it is kept only if it is good.
func validateAfterwards(f Fetcher, result *Finished) {
	q := result.Question.As(store.Validated)
	f.needer = new(Lookup) // nobody waits for this
	f.tracer = nil
	f.alongside(func() {
		l, _ := conclude(&f, result.Zone.Name, q, result.Response)
		if f.job.hasLostRoute(q.Home()) {
			return
		}
		if l.Security == wire.Bogus {
			l.TTL = min(l.TTL, store.MinFailureTTL)
			f.view.Put(q, &l) // in place of the same data, unchecked and for longer
		}
		if l.Failed() {
			f.Link(q) // another server may do better
			return
		}
		f.view.Put(q, &l)
		tellOtherNodes(&f, q, &l)
	})
}
