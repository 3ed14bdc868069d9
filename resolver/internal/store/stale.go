package store

import (
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// The timers of RFC 8767 §4 and §5, in seconds.
const (
	StaleTTL = 30
	maxStale = 3 * 24 * 3600
)

// Latest returns a fresh link for q, or else the most recently fetched one that is not bogus or too old.
func (v *View) Latest(q Question) (Link, bool) {
	if l, ok := v.Stored(q); ok {
		return l, true
	}
	if l, ok := v.Proofs().Synthesise(q, Quickly); ok {
		return l, true
	}
	if l, ok := v.Failure(q); ok && l.Security == wire.Bogus {
		return l, true
	}
	return v.newest(q)
}

func (v *View) newest(q Question) (newest Link, found bool) {
	for l := range v.candidates(q) {
		if l.Security == wire.Bogus || v.isSignedSince(&l) {
			continue
		}
		if !found || isBetterWhenStale(&l, &newest) {
			newest, found = l, true
		}
	}
	if newest.Expired() {
		newest.TTL = StaleTTL
		newest.Stale = true
	}
	return newest, found && newest.Age <= newest.Lifetime+maxStale
}

// isSignedSince reports whether l was accepted as unsigned, and its zone has been found signed since.
func (v *View) isSignedSince(l *Link) bool {
	if l.Security != wire.Insecure || len(l.Data) == 0 || v.Policy.AnchorFor(l.Name) == "" {
		return false
	}
	for name := range l.Name.Ancestors {
		if top, known := v.cache().get(cutKey(name)); known && !validate.StartsNoZone(&top) {
			return validate.StartsSignedZone(&top) && top.Age < l.Age
		}
	}
	return false
}

func isBetterWhenStale(a, b *Link) bool {
	if isValidated(&a.Entry) != isValidated(&b.Entry) {
		return isValidated(&a.Entry)
	}
	return a.Age < b.Age
}
