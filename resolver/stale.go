package resolver

import (
	"slices"
	"time"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// The timers of RFC 8767 §4 and §5, in seconds.
const (
	staleTTL = 30
	maxStale = 3 * 24 * 3600
)

// staleIfFailed replaces a failure to reach servers, but never a failure to validate, with expired records.
func (r *Resolver) staleIfFailed(q Query, failed Answer) Answer {
	if failed.Rcode != wire.ServFail || failed.Security != wire.Indeterminate || r.cfg.NoServeStale {
		return failed
	}
	t, expired := r.newTask(fromMemoryAlone, q.Name), false
	a, state := t.chase(q, r.cfg.purposeOf(q), func(step question) (link, bool) {
		l, found := t.latest(step)
		expired = expired || l.stale
		return l, found
	})
	if state == broken || a.Rcode == wire.ServFail {
		return failed
	}
	if expired {
		r.markStale(&a, failed.Err)
	}
	return a
}

// latest returns a fresh link for q, or else the most recently fetched one that is not bogus or too old.
func (t *task) latest(q question) (newest link, found bool) {
	if l, ok := t.recallStored(q); ok {
		return l, true
	}
	if l, ok := t.synthesise(q); ok {
		return l, true
	}
	if l, ok := t.recallFailure(q); ok && l.Security == wire.Bogus {
		return l, true
	}
	for l := range t.stored(q) {
		if l.Security != wire.Bogus && !t.isSignedSince(&l) && (!found || isBetterWhenStale(&l, &newest)) {
			newest, found = l, true
		}
	}
	if newest.Expired() {
		newest.TTL = staleTTL
		newest.stale = true
	}
	return newest, found && newest.Age <= newest.Lifetime+maxStale
}

// isSignedSince reports whether l was accepted as unsigned, and its zone has been found signed since.
func (t *task) isSignedSince(l *link) bool {
	if l.Security != wire.Insecure || len(l.Data) == 0 || t.policy.AnchorFor(l.Name) == "" {
		return false
	}
	for name := range l.Name.Ancestors {
		if top, known := t.cache.Get(cutKey(name)); known && !validate.StartsNoZone(&top) {
			return validate.StartsSignedZone(&top) && top.Age < l.Age
		}
	}
	return false
}

func isBetterWhenStale(a, b *link) bool {
	if isValidated(&a.Entry) != isValidated(&b.Entry) {
		return isValidated(&a.Entry)
	}
	return a.Age < b.Age
}

func (r *Resolver) markStale(a *Answer, cause *wire.Error) {
	r.counters.stale.Add(1)
	code := wire.CodeStale
	if a.Rcode == wire.NXDomain {
		code = wire.CodeStaleNXDomain
	}
	a.Stale = true
	a.Reuse = 0
	a.Err = wire.Errorf(code, "this answer has expired, but %s", cause.Text)
	for _, set := range slices.Concat(a.Records, a.Authority) {
		a.Authentic = a.Authentic && dnssec.InForce(&set, r.cfg.Now().Add(staleTTL*time.Second))
	}
}
