package resolver

import (
	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// How long a failure is remembered, in seconds: it doubles while it recurs (RFC 9520 §3.2).
const (
	minFailureTTL = 5
	maxFailureTTL = 30
)

// maxFailedOrigins bounds the names that one failure can be limited to.
const maxFailedOrigins = 8

func (q question) failureKey() cache.Key {
	key := cache.Key{Name: q.Name, Type: q.Type, Kind: cache.KindUncheckedFailure, Scope: q.subnet}
	if q.checked() {
		key.Kind = cache.KindFailure
	}
	return key
}

// recallFailure finds a failure of q. One that has Data holds only for clients that asked for a name in it.
func (t *task) recallFailure(q question) (link, bool) {
	if q.purpose == cut || t.bootstrapping {
		return link{}, false
	}
	e, ok := t.cache.Fresh(q.failureKey())
	if !ok || (len(e.Data) > 0 && !e.Data.Contains([]byte(t.origin))) {
		return link{}, false
	}
	e.Data = nil
	return link{Entry: e}, true
}

// storeFailure caches the failure of q, unless it says little about the next try.
func (t *task) storeFailure(q question, l link) {
	switch {
	case q.purpose == cut, q.bootstrap, t.budget.unfinished.Load():
		return
	case t.hindered() && (t.flight != nil || t.origin == "" || t.isOver()):
		return
	}
	t.res.reportFailure()
	if l.Err.Code == wire.CodeNetwork {
		return // nothing was sent, and the network may be back at any moment
	}
	e := cache.Entry{RRset: wire.RRset{TTL: minFailureTTL}, Security: l.Security, Err: l.Err}
	last, failedBefore := t.cache.Get(q.failureKey())
	if failedBefore && last.Age < last.Lifetime+maxFailureTTL {
		e.TTL = min(2*last.Lifetime, maxFailureTTL)
	}
	if t.hindered() && q.Name != t.origin {
		// A budget spent on an attacker's aliases must not make a victim's name fail for others.
		if !last.Expired() && last.Data.Count() < maxFailedOrigins {
			e.Data = last.Data
		}
		e.Data = e.Data.Add([]byte(t.origin))
	} else if l.Origin != cache.OriginFailure {
		l.TTL = min(l.TTL, e.TTL)
		t.store(q, &l) // the bogus data, for clients that set CD
	}
	t.cache.Put(q.failureKey(), e)
}

func (r *Resolver) reportFailure() {
	if r.cfg.OnFailure != nil {
		r.cfg.OnFailure()
	}
}
