package store

import (
	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// How long a failure is remembered, in seconds: it doubles while it recurs (RFC 9520 §3.2).
const (
	MinFailureTTL = 5
	maxFailureTTL = 30
)

// maxFailedOrigins bounds the names that one failure can be limited to.
const maxFailedOrigins = 8

func (q Question) failureKey() cache.Key {
	key := cache.Key{Name: q.Name, Type: q.Type, Kind: cache.KindUncheckedFailure, Scope: q.Subnet}
	if q.Checked() {
		key.Kind = cache.KindFailure
	}
	if q.Purpose == Referral {
		key.Type = 0
	}
	return key
}

// KeepsFailuresOf is false for a cut, whose DS query has a failure of its own, and while bootstrapping,
// when a name is not asked of its usual servers. A parent is the same to all.
func (v *View) KeepsFailuresOf(q Question) bool {
	return q.Purpose == Referral || (q.Purpose != Cut && !v.Policy.IsBootstrapping())
}

// Failure finds a recent failure of q.
func (v *View) Failure(q Question) (Link, bool) {
	if !v.KeepsFailuresOf(q) {
		return Link{}, false
	}
	e, ok := v.cache().fresh(q.failureKey())
	if !ok {
		return Link{}, false
	}
	origins := e.Data
	if len(origins) == 0 {
		return Link{Entry: e}, true
	}
	e.Data = nil
	return Link{Entry: e, Cause: OfQuestion}, origins.Contains([]byte(v.Origin))
}

// PutFailure caches the failure of q. If that is one question's alone, it holds only for questions about the same
// name: a budget spent on an attacker's aliases must not make a victim's name fail for others.
func (v *View) PutFailure(q Question, l Link) {
	if l.Err.Code == wire.CodeNetwork {
		return // nothing was sent, and the network may be back at any moment
	}
	e := cache.Entry{RRset: wire.RRset{TTL: MinFailureTTL}, Security: l.Security, Err: l.Err}
	last, failedBefore := v.cache().get(q.failureKey())
	if failedBefore && last.Age < last.Lifetime+maxFailureTTL {
		e.TTL = min(2*last.Lifetime, maxFailureTTL)
	}
	if l.Cause != OfName && q.Name != v.Origin {
		e.Data = originsOf(&last).Add([]byte(v.Origin))
	} else if l.Origin != cache.OriginFailure {
		l.TTL = min(l.TTL, e.TTL)
		v.Put(q, &l) // the bogus data, for clients that set CD
	}
	v.cache().put(q.failureKey(), e)
}

// originsOf returns the names that a failure still holds for, if there is room for one more.
func originsOf(failure *cache.Entry) wire.Records {
	if failure.Expired() || failure.Data.Count() >= maxFailedOrigins {
		return nil
	}
	return failure.Data
}
