package resolver

import (
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// lookup returns the link for q: from the cache, else from whoever is fetching it already, else by a walk.
func (t *task) lookup(q question) link {
	l, retry := t.lookupOnce(q)
	if retry {
		l, _ = t.lookupOnce(q)
	}
	return l
}

func (t *task) lookupOnce(q question) (l link, retry bool) {
	if l, ok := t.recall(q); ok {
		t.traceCached(q, &l.Entry)
		return l, false
	}
	if l, ok := t.aliasFromAddressLookup(q); ok {
		return l, false
	}
	return t.fetchMerged(q)
}

// lookupAfresh passes over cached answers, but not over a cached failure.
func (t *task) lookupAfresh(q question) link {
	if l, ok := t.recallFailure(q); ok {
		return l
	}
	return t.refetch(q)
}

// refetch asks the servers, whatever is cached here or by other nodes.
func (t *task) refetch(q question) link {
	q.firstHand = true
	l, _ := t.fetchMerged(q)
	return l
}

// fetchMerged fetches q or waits for whoever is doing so. It reports whether
// the result is that other's failure, which this task might not share.
func (t *task) fetchMerged(q question) (result link, othersFailure bool) {
	q.bootstrap = t.bootstrapping
	f, leads := t.res.flights.join(q, t.flight)
	if f == nil {
		t.budget.hindered.Store(true)
		return failure(wire.Errorf(wire.CodeUnreachable, "finding %s depends on %s itself", q, q.Name)), false
	}
	defer t.res.flights.leave(f, t.flight)
	if !leads {
		return t.follow(q, f)
	}
	t.lead(q, f)
	return f.result, false
}

// follow waits for another task's lookup.
func (t *task) follow(q question, f *flight) (result link, othersFailure bool) {
	t.counters.merged.Add(1)
	if t.flight == nil && t.staleTimer != nil && f.began.Before(t.began()) { // the servers have had some of their time
		t.staleTimer.Reset(staleAfter - time.Since(f.began))
	}
	ctx, cancel := t.context()
	defer cancel()
	select {
	case <-f.done:
	case <-ctx.Done():
		const text = "time ran out while waiting for the servers of %s"
		return failure(wire.Errorf(wire.CodeUnreachable, text, validate.ZoneText(q.Name))), false
	}
	if f.hindered && t.flight != nil {
		t.budget.hindered.Store(true)
	}
	t.budget.fleeting.keepLink(q, f.result)
	return f.result, f.hindered
}

// lead does the lookup that others may follow, and stores its result.
func (t *task) lead(q question, f *flight) {
	defer t.res.flights.finish(q, f)
	nested := *t
	nested.flight = f
	defer nested.traceLookup(q, &f.result.Entry)()
	result := nested.fetch(q)
	f.result = result.link
	defer t.showAnchorKeys(&f.result.Entry)
	if result.failed() {
		f.hindered = t.hindered()
		t.storeFailure(q, result.link)
		return
	}
	t.budget.fleeting.keepLink(q, result.link)
	if q.purpose == glue && result.Origin == cache.OriginReferral {
		return
	}
	t.store(q, &result.link)
	t.noteWhetherAlias(q, &result)
	if q.purpose == checkingDisabled && result.TTL > 0 {
		t.validateAfterwards(q, &result)
	}
}

// fetch asks the other nodes of a fleet, if there are any, and else the servers.
func (t *task) fetch(q question) outcome {
	if q.purpose == cut {
		return outcome{link: t.findCut(q.Name)}
	}
	if l, ok := t.fromOtherNodes(q); ok {
		return outcome{link: l}
	}
	result := t.walk(q)
	t.tellOtherNodes(q, &result.link)
	t.reportError(q, &result)
	t.signalKeyTags(q, &result)
	return result
}
