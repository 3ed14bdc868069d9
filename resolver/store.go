package resolver

import (
	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// store caches the result for q.
func (t *task) store(q question, l *link) {
	if q.purpose == cut {
		t.put(cutKey(q.Name), l.Entry)
		return
	}
	key := q.keyFor(l.scope)
	aliasKey := key
	aliasKey.Type = wire.TypeCNAME
	switch {
	case l.Type == q.Type:
		t.put(key, l.Entry)
		if l.TTL == 0 && followsAliases(q.Type) {
			t.supersede(aliasKey, &l.Entry)
		}
	case followsAliases(q.Type):
		t.put(aliasKey, l.Entry)
		t.supersede(key, &l.Entry)
	default:
		t.put(key, wrapAlias(q.Type, l.Entry))
	}
}

// put sets an entry aside rather than let it replace one that was validated, which may yet be needed when stale.
func (t *task) put(key cache.Key, e cache.Entry) {
	if e.TTL == 0 {
		t.supersede(key, &e)
		return
	}
	key.Aside = t.holdsBetter(key, &e)
	t.cache.Put(key, e)
}

// dropExpired removes what a later proof has overtaken, so that it cannot come back as a stale answer.
func (t *task) dropExpired(q question) {
	for l := range t.stored(q) {
		if l.Expired() {
			key := q.keyFor(l.scope)
			if followsAliases(q.Type) {
				key.Type = l.Type
			}
			t.cache.Delete(key)
		}
	}
}

// supersede removes the entry under key, which is no longer the latest word and must not be served stale.
func (t *task) supersede(key cache.Key, by *cache.Entry) {
	if !t.holdsBetter(key, by) {
		t.cache.Delete(key)
	}
}

func (t *task) holdsBetter(key cache.Key, e *cache.Entry) bool {
	if isValidated(e) {
		return false
	}
	old, ok := t.cache.Get(key)
	if t.cfg.NoValidation && old.Expired() {
		return false // it is left from when validation was on
	}
	return ok && isValidated(&old)
}

// wrapAlias makes an alias fit under the key of a type that does not follow aliases. It must answer for that
// type alone: a parent's reply about DS, for one, must not redirect the child's other records.
func wrapAlias(t wire.Type, alias cache.Entry) cache.Entry {
	e := alias
	e.RRset = wire.RRset{Name: alias.Name, Type: t, TTL: alias.TTL}
	e.Extra = append([]wire.RRset{alias.RRset}, alias.Extra...)
	return e
}

// unwrapAlias undoes wrapAlias, and leaves other entries as they are.
func unwrapAlias(e cache.Entry) cache.Entry {
	if len(e.Data) > 0 || isDenial(&e) || len(e.Extra) == 0 || e.Extra[0].Type != wire.TypeCNAME {
		return e
	}
	ttl := e.TTL
	e.RRset = e.Extra[0]
	e.TTL = ttl
	e.Extra = e.Extra[1:]
	return e
}
