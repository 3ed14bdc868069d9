package store

import (
	"time"

	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// StaleTTL is that of an expired record in an answer, in seconds (RFC 8767 §4).
const StaleTTL = 30

// OrStale returns what stands in for a link that has failed to reach its servers, if anything does.
// Nothing stands in for one that has failed to validate. A stale link has the cause as its error.
func (v *View) OrStale(q Question, l *Link) Link {
	if l.Security != wire.Indeterminate || v.Store.MaxStale == 0 {
		return *l
	}
	latest, found := v.Latest(q)
	if !found || latest.Failed() {
		return *l
	}
	if latest.Stale {
		latest.Err = l.Err
	}
	return latest
}

// Latest returns a fresh link for q, or else the most recently fetched one that is not bogus, too old or denied.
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
		if l.Security == wire.Bogus || v.isSignedSince(&l) || v.isGoneSince(&l) {
			continue
		}
		if !found || isBetterWhenStale(&l, &newest) {
			newest, found = l, true
		}
	}
	if !newest.Expired() {
		return newest, found
	}
	newest.TTL = StaleTTL
	newest.Stale = true
	return newest, found && time.Duration(newest.Age-newest.Lifetime)*time.Second <= v.Store.MaxStale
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
