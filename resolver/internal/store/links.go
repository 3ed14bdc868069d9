package store

import (
	"iter"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// uncheckedLife is the seconds for which a client that set CD is given data that validation has not accepted.
// Such a client is often a validator itself, and could not recover from bad data that stayed for its whole TTL.
const uncheckedLife = maxFailureTTL

// Reading is how the cache is searched.
type Reading uint8

const (
	// Thoroughly searches NSEC3 records too, which takes hashing.
	Thoroughly Reading = iota
	// Quickly does not, and so suits a goroutine that reads a socket.
	Quickly
	// ToRefresh takes only the name's own entries, and not those that are about to expire.
	ToRefresh
)

// Recall finds a fresh result for q: its own entry, else what proofs say of it, else a recent failure.
func (v *View) Recall(q Question, how Reading) (Link, bool) {
	if q.Purpose == Referral {
		return v.Failure(q)
	}
	l, found := v.Stored(q)
	if found && (how != ToRefresh || !v.Store.IsDue(&l.Entry)) {
		return l, true
	}
	if how != ToRefresh && q.Purpose != Cut {
		if l, ok := v.Proofs().Synthesise(q, how); ok {
			v.noteIfGoneAndKnown(&l.Entry)
			v.dropExpired(q)
			return l, true
		}
	}
	return v.Failure(q)
}

// Stored finds a fresh entry that was fetched for q's own name, a validated one if it can.
func (v *View) Stored(q Question) (best Link, found bool) {
	if l, ok := v.ShortLived.link(q); ok {
		return l, true
	}
	if q.Purpose == Cut {
		best.Entry, found = v.cache().fresh(cutKey(q.Name))
		return best, found
	}
	for l := range v.candidates(q) {
		if l.Expired() {
			continue
		}
		if isValidated(&l.Entry) || v.Store.NoValidation {
			return l, true
		}
		if !found && (q.Purpose != CheckingDisabled || l.Age < uncheckedLife) {
			best, found = l, true
		}
	}
	return best, found
}

// candidates yields the cached entries that could answer q, expired ones too, the most specific first.
func (v *View) candidates(q Question) iter.Seq[Link] {
	return func(yield func(Link) bool) {
		for key, scope := range q.keys {
			if e, ok := v.get(key, q); ok && !yield(Link{Entry: unwrapAlias(e), Scope: scope}) {
				return
			}
			if !followsAliases(q.Type) {
				continue
			}
			key.Type = wire.TypeCNAME
			if e, ok := v.get(key, q); ok && !IsDenial(&e) && !yield(Link{Entry: e, Scope: scope}) {
				return
			}
		}
	}
}

// get returns the entry under key that q may be given. Once a validated entry has
// expired, an unchecked question sees a later one that was set aside: see put.
func (v *View) get(key cache.Key, q Question) (cache.Entry, bool) {
	e, ok := v.cache().get(key)
	if !isValidated(&e) {
		return e, ok && !q.Checked()
	}
	if !q.Checked() && e.Expired() {
		key.Aside = true
		if later, ok := v.cache().fresh(key); ok && later.Age < e.Age {
			return later, true
		}
	}
	return e, true
}

// followsAliases is false for the types that can stand beside a CNAME, and for
// those of the chain of trust, which a CNAME at a zone's apex must not hide.
func followsAliases(t wire.Type) bool {
	switch t {
	case wire.TypeCNAME, wire.TypeRRSIG, wire.TypeNSEC, wire.TypeDS, wire.TypeDNSKEY:
		return false
	}
	return true
}

// Renewal returns the key of l, which was recalled for q, and the question whose result can replace it.
func (v *View) Renewal(q Question, l *Link) (cache.Key, Question) {
	key := q.keyFor(l.Scope)
	key.Type = l.Type
	switch {
	case q.Purpose == Cut:
		key = cutKey(q.Name)
	case isValidated(&l.Entry) && !v.Store.NoValidation:
		q = q.As(Validated)
	case q.Purpose == Glue:
		q = q.As(Unchecked)
	}
	return v.cache().own(key), q
}

// Put caches the result for q.
func (v *View) Put(q Question, l *Link) {
	if q.Purpose == Cut {
		v.putCut(q.Name, l.Entry)
		return
	}
	v.noteIfGone(&l.Entry)
	key := q.keyFor(l.Scope)
	aliasKey := key
	aliasKey.Type = wire.TypeCNAME
	switch {
	case l.Type == q.Type:
		v.put(key, l.Entry)
		if l.TTL == 0 && followsAliases(q.Type) {
			v.supersede(aliasKey, &l.Entry)
		}
	case followsAliases(q.Type):
		v.put(aliasKey, l.Entry)
		v.supersede(key, &l.Entry)
	default:
		// It answers for this type alone: a parent's reply about DS must not redirect the child's other records.
		v.put(key, Wrap(q.Type, l.Entry))
	}
}

// putCut keeps one whose evidence had a TTL of 0 too, or every question would go to the parent.
func (v *View) putCut(name wire.Name, e cache.Entry) {
	if e.TTL == 0 && isValidated(&e) {
		e.TTL = MinDelegationTTL
	}
	v.put(cutKey(name), e)
}

// put sets an entry aside if it may not replace the one under key, which may yet be needed when stale.
func (v *View) put(key cache.Key, e cache.Entry) {
	if e.TTL == 0 {
		v.supersede(key, &e)
		return
	}
	key.Aside = !v.mayReplace(key, &e)
	v.cache().put(key, e)
}

// supersede removes the entry under key, which is no longer the latest word and must not be served stale.
func (v *View) supersede(key cache.Key, by *cache.Entry) {
	if v.mayReplace(key, by) {
		v.cache().delete(key)
	}
}

func (v *View) mayReplace(key cache.Key, e *cache.Entry) bool {
	old, found := v.cache().get(key)
	leftFromValidating := v.Store.NoValidation && old.Expired()
	return !found || leftFromValidating || e.Replaces(&old)
}

// dropExpired removes what a later proof has overtaken, so that it cannot come back as a stale answer.
func (v *View) dropExpired(q Question) {
	for l := range v.candidates(q) {
		if !l.Expired() {
			continue
		}
		key := q.keyFor(l.Scope)
		if followsAliases(q.Type) {
			key.Type = l.Type
		}
		v.cache().delete(key)
	}
}
