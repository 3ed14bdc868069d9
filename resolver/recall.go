package resolver

import (
	"iter"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// uncheckedLife is the seconds for which a client that set CD is given data that validation has not accepted.
// Such a client is often a validator itself, and could not recover from bad data that stayed for its whole TTL.
const uncheckedLife = maxFailureTTL

// recall finds a fresh result for q without asking anyone, and has it refreshed if it is about to expire.
func (t *task) recall(q question) (link, bool) {
	l, found := t.recallStored(q)
	if found && t.isDue(&l.Entry) {
		if t.mode == refreshing {
			return t.recallFailure(q)
		}
		t.refresh(q, &l)
	}
	if found || q.purpose == cut {
		return l, found
	}
	if t.mode != refreshing {
		if l, ok := t.synthesise(q); ok {
			t.dropExpired(q)
			return l, true
		}
	}
	return t.recallFailure(q)
}

// recallStored finds a fresh entry that was fetched for q's own name, a validated one if it can.
func (t *task) recallStored(q question) (best link, found bool) {
	if l, ok := t.budget.fleeting.link(q); ok {
		return l, true
	}
	if q.purpose == cut {
		best.Entry, found = t.cache.Fresh(cutKey(q.Name))
		return best, found
	}
	for l := range t.stored(q) {
		switch {
		case l.Expired():
		case isValidated(&l.Entry), t.cfg.NoValidation:
			return l, true
		case !found && (q.purpose != checkingDisabled || l.Age < uncheckedLife):
			best, found = l, true
		}
	}
	return best, found
}

// stored yields the cached entries that could answer q, expired ones too, the most specific first.
func (t *task) stored(q question) iter.Seq[link] {
	return func(yield func(link) bool) {
		for key, scope := range q.keys {
			if e, ok := t.get(key, q); ok && !yield(link{Entry: unwrapAlias(e), scope: scope}) {
				return
			}
			if !followsAliases(q.Type) {
				continue
			}
			key.Type = wire.TypeCNAME
			if e, ok := t.get(key, q); ok && !isDenial(&e) && !yield(link{Entry: e, scope: scope}) {
				return
			}
		}
	}
}

// get returns the entry under key that q may be given. Once a validated entry has
// expired, an unchecked question sees a later one that was set aside: see put.
func (t *task) get(key cache.Key, q question) (cache.Entry, bool) {
	e, ok := t.cache.Get(key)
	if !ok || !isValidated(&e) {
		return e, ok && !q.checked()
	}
	if !q.checked() && e.Expired() {
		key.Aside = true
		if later, ok := t.cache.Get(key); ok && later.Age < e.Age && !later.Expired() {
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
