package resolver

import (
	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// recall finds a fresh entry or failure for q in the cache.
func (t *task) recall(q question) (link, bool) {
	l, ok := t.recallAnswer(q)
	if ok && t.res.due(&l.Entry) {
		if ok = !t.refreshing; ok {
			t.prefetch(q)
		}
	}
	if ok || q.cut {
		return l, ok
	}
	if e, ok := t.synthesise(q); ok && !t.refreshing {
		return link{Entry: e}, true
	}
	e, ok := t.cache.Fresh(q.failureKey())
	return link{Entry: e}, ok && !t.bootstrapping
}

func (t *task) recallAnswer(q question) (link, bool) {
	if q.cut {
		e, ok := t.cache.Fresh(cache.Key{Name: q.Name, Type: q.Type, Kind: cache.KindCut})
		return link{Entry: e}, ok
	}
	for l := range t.candidates(q) {
		if !l.Expired() {
			return l, true
		}
	}
	return link{}, false
}

// latest returns the most recently fetched entry for q, fresh or not.
func (t *task) latest(q question) (newest link, found bool) {
	for l := range t.candidates(q) {
		if !found || l.Age < newest.Age {
			newest, found = l, true
		}
	}
	if e, ok := t.synthesise(q); ok && (!found || newest.Expired()) {
		return link{Entry: e}, true
	}
	return newest, found
}

// candidates yields the cached entries that answer q, the most specific first.
func (t *task) candidates(q question) func(yield func(link) bool) {
	return func(yield func(link) bool) {
		for bits := max(q.subnet.Bits(), 0); bits >= 0; bits-- {
			key := cache.Key{Name: q.Name, Type: q.Type, Scope: scoped(q.subnet, bits)}
			if e, ok := t.cache.Get(key); ok && q.accepts(&e) && !yield(link{e, bits}) {
				return
			}
			if !followsAliases(q.Type) {
				continue
			}
			key.Type = wire.TypeCNAME
			if e, ok := t.cache.Get(key); ok && e.Origin == cache.OriginAnswer && q.accepts(&e) && !yield(link{e, bits}) {
				return
			}
		}
	}
}

func (q question) accepts(e *cache.Entry) bool { return !q.checked || e.Security != wire.Unchecked }

// followsAliases is false for the types that can stand beside a CNAME, and for
// those of the chain of trust, which a CNAME at a zone's apex must not hide.
func followsAliases(t wire.Type) bool {
	switch t {
	case wire.TypeCNAME, wire.TypeRRSIG, wire.TypeNSEC, wire.TypeDS, wire.TypeDNSKEY:
		return false
	}
	return true
}
