package resolver

import (
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// How long a failure is remembered, in seconds: it doubles while it recurs (RFC 9520 §3.2).
const (
	minFailureTTL = 5
	maxFailureTTL = 30
)

// lookup returns the entry for q, which may be an alias, a denial or a failure.
func (t *task) lookup(q question) link {
	for retried := false; ; retried = true {
		if l, ok := t.recall(q); ok {
			t.traceCached(q, &l.Entry)
			return l
		}
		if l, hindered := t.fetchMerged(q); !hindered || retried {
			return l
		}
	}
}

// fetchMerged fetches q or waits for whoever is doing so. It reports whether
// the result is that other's failure, which this task might not share.
func (t *task) fetchMerged(q question) (result link, hindered bool) {
	q.bootstrap = t.bootstrapping
	f, leads := t.res.flights.join(q, t.flight)
	if f == nil {
		t.budget.hindered.Store(true)
		return link{Entry: failure(wire.Errorf(wire.CodeUnreachable, "finding %s depends on %s itself", q, q.Name))}, false
	}
	defer t.res.flights.leave(f, t.flight)
	if leads {
		t.lead(q, f)
		return f.result, false
	}
	t.counters.merged.Add(1)
	if t.flight == nil && t.staleTimer != nil { // the servers have had some of their time already
		t.staleTimer.Reset(staleAfter - time.Since(f.began))
	}
	select {
	case <-f.done:
		if f.hindered && t.flight != nil {
			defer t.budget.hindered.Store(true)
		}
		return f.result, f.hindered
	case <-t.ctx.Done():
		return link{Entry: failure(t.outOfTime(q.Name))}, false
	}
}

func (t *task) outOfTime(name wire.Name) *wire.Error {
	return wire.Errorf(wire.CodeUnreachable, "time ran out while waiting for the servers of %s", zoneText(name))
}

func (t *task) lead(q question, f *flight) {
	defer t.res.flights.finish(q, f)
	nested := *t
	nested.flight = f
	defer nested.traceLookup(q, &f.result.Entry)()
	if q.cut {
		f.result.Entry = nested.findCut(q.Name)
	} else {
		f.result = nested.fetch(q)
	}
	defer t.showAnchorKeys(&f.result.Entry)
	if q.glue && f.result.Origin == cache.OriginReferral {
		return
	}
	if !failed(&f.result.Entry) {
		t.remember(q, &f.result)
		return
	}
	// A budget spent on an attacker's aliases must not leave a failure under a victim's name.
	f.hindered = t.hindered()
	if t.budget.unfinished.Load() || q.cut || q.bootstrap {
		return
	}
	askedByClient := t.flight == nil && q.Name == t.origin && t.ctx.Err() == nil
	if !f.hindered || askedByClient {
		t.rememberFailure(q, &f.result)
	}
}

func (t *task) showAnchorKeys(e *cache.Entry) {
	if e.Type == wire.TypeDNSKEY && len(e.Data) > 0 && t.cfg.OnAnchorKeys != nil && t.policy.anchors[e.Name] != nil {
		t.cfg.OnAnchorKeys(e.RRset)
	}
}

func (t *task) remember(q question, l *link) {
	if q.Type == wire.TypeDS && l.Type == wire.TypeCNAME {
		return // the parent's word, which must not answer for the child
	}
	key := cache.Key{Name: q.Name, Type: l.Type, Scope: scoped(q.subnet, l.scope)}
	if q.cut {
		key.Kind = cache.KindCut
	}
	if l.TTL > 0 {
		t.cache.Put(key, l.Entry)
	} else if old, ok := t.cache.Get(key); ok && old.Expired() {
		t.cache.Delete(key) // it is no longer the latest word, so it must not be served stale
	}
}

func (t *task) rememberFailure(q question, l *link) {
	t.res.reportFailure()
	if l.Err.Code == wire.CodeNetwork {
		return // nothing was sent, and the network may be back at any moment
	}
	l.TTL = minFailureTTL
	if last, ok := t.cache.Get(q.failureKey()); ok && last.Age < last.Lifetime+maxFailureTTL {
		l.TTL = min(2*last.Lifetime, maxFailureTTL)
	}
	if l.Security == wire.Bogus && l.Origin != cache.OriginFailure {
		t.remember(q, l) // for clients that set CD
	}
	t.cache.Put(q.failureKey(), cache.Entry{RRset: wire.RRset{TTL: l.TTL}, Security: l.Security, Err: l.Err})
}
