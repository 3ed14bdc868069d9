package store

// Delegations follow the parent. A zone can shorten its own, and nothing that it says lengthens one.

import (
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// MinDelegationTTL is the seconds for which a parent is not asked about a zone again, whatever the TTLs.
const MinDelegationTTL = 3

func childServersKey(zone wire.Name) cache.Key {
	return cache.Key{Name: zone, Type: wire.TypeNS, Kind: cache.KindChildServers}
}

// DelegationKey returns where the delegation of zone is kept.
func (z Zones) DelegationKey(zone wire.Name) cache.Key {
	return z.view.cache().own(cache.Key{Name: zone, Type: wire.TypeNS, Kind: cache.KindDelegation})
}

// Closest returns the deepest fresh delegation that contains name and lies within top.
func (z Zones) Closest(name, top wire.Name) (cache.Entry, bool) {
	for zone := range name.Ancestors {
		if len(zone) < len(top) {
			break
		}
		if e, ok := z.view.ShortLived.zone(zone, z.view.Store.Cache); ok {
			return e, true
		}
		if e, ok := z.view.cache().fresh(z.DelegationKey(zone)); ok && !z.isOlderThanItsParents(&e, top) {
			return e, true
		}
	}
	return cache.Entry{}, false
}

// above yields the delegations, expired ones too, between a zone and top.
// It leaves out those of top-level domains, which would cost every lookup a search.
func (z Zones) above(zone, top wire.Name) func(yield func(*cache.Entry) bool) {
	return func(yield func(*cache.Entry) bool) {
		for name := zone.Parent(); name.Labels() > 1 && name.Below(top); name = name.Parent() {
			if e, ok := z.Delegation(name); ok && !yield(&e) {
				return
			}
		}
	}
}

// isOlderThanItsParents reports whether a zone above has been delegated anew, or withdrawn. The servers that gave e
// may then have no say any more.
func (z Zones) isOlderThanItsParents(e *cache.Entry, top wire.Name) bool {
	for parent := range z.above(e.Name, top) {
		if parent.Age < e.Age {
			return true
		}
	}
	return false
}

// Overdue returns the highest zone, of e and those above it, whose own TTL for its servers has passed. It may be zero.
func (z Zones) Overdue(e *cache.Entry, top wire.Name) (zone wire.Name) {
	if isOverdue(e) {
		zone = e.Name
	}
	for parent := range z.above(e.Name, top) {
		if !parent.Expired() && isOverdue(parent) {
			zone = parent.Name
		}
	}
	return zone
}

// childTTLOf returns the set in which a delegation counts down the child's TTL, or nil. It has no records.
func childTTLOf(e *cache.Entry) *wire.RRset {
	i := slices.IndexFunc(e.Extra, func(set wire.RRset) bool { return set.Type == wire.TypeNS })
	if i < 0 {
		return nil
	}
	return &e.Extra[i]
}

func isOverdue(e *cache.Entry) bool {
	child := childTTLOf(e)
	return child != nil && child.TTL == 0
}

// Shorten makes the delegation of zone overdue in ttl seconds, unless it ends or is overdue sooner.
func (z Zones) Shorten(zone wire.Name, ttl uint32) {
	e, ok := z.view.cache().fresh(z.DelegationKey(zone))
	ttl = max(z.view.Store.ClampTTL(ttl), MinDelegationTTL-min(e.Age, MinDelegationTTL))
	if !ok || ttl >= e.TTL {
		return
	}
	child := childTTLOf(&e)
	if child != nil && child.TTL <= ttl {
		return
	}
	if child == nil {
		e.Extra = append(e.Extra, wire.RRset{Name: zone, Type: wire.TypeNS})
	}
	childTTLOf(&e).TTL = ttl
	z.view.cache().put(z.DelegationKey(zone), e)
}

// Delegation returns that of zone itself, even if it has expired.
func (z Zones) Delegation(zone wire.Name) (cache.Entry, bool) {
	return z.view.cache().get(z.DelegationKey(zone))
}

// PutDelegation stores a zone's NS set, with the glue and the DS evidence that came with it.
func (z Zones) PutDelegation(e cache.Entry) {
	if e.TTL > 0 {
		if old, known := z.Delegation(e.Name); known && NameOtherServers(&old, &e) {
			z.forgetOwnWord(&e)
		}
		z.view.cache().put(z.DelegationKey(e.Name), e)
	}
	z.view.ShortLived.keepZone(e, z.view.Store.Cache)
}

// forgetOwnWord drops what a zone that has moved has said of its servers, since that was the old operator's word.
func (z Zones) forgetOwnWord(moved *cache.Entry) {
	z.view.cache().delete(childServersKey(moved.Name))
	for rdata := range moved.Data.All {
		name, _, _ := wire.ReadName(rdata)
		if !name.Within(moved.Name) {
			continue
		}
		for _, t := range [...]wire.Type{wire.TypeA, wire.TypeAAAA, wire.TypeCNAME} {
			z.view.cache().delete(cache.Key{Name: name, Type: t})
			z.view.cache().delete(cache.Key{Name: name, Type: t, Aside: true})
		}
	}
}

// NameOtherServers reports whether two delegations of a zone differ in their servers' names, or in their glue.
// Glue that only one has does not count, since a parent may leave some out.
func NameOtherServers(a, b *cache.Entry) bool {
	hasOtherGlue := func(set wire.RRset) bool {
		other := wire.Find(b.Extra, set.Name, set.Type)
		return other != nil && (set.Type == wire.TypeA || set.Type == wire.TypeAAAA) && !haveSameRecords(&set, other)
	}
	return !haveSameRecords(&a.RRset, &b.RRset) || slices.ContainsFunc(a.Extra, hasOtherGlue)
}

func haveSameRecords(a, b *wire.RRset) bool {
	if string(a.Data) == string(b.Data) {
		return true
	}
	return slices.Equal(sortedRecords(a), sortedRecords(b))
}

// sortedRecords has names in lower case.
func sortedRecords(set *wire.RRset) (records []string) {
	for rdata := range set.Data.All {
		record := string(rdata)
		if set.Type == wire.TypeNS {
			name, _, _ := wire.ReadName(rdata)
			record = string(name)
		}
		records = append(records, record)
	}
	slices.Sort(records)
	return records
}

// ForgetDelegation removes one that has turned out false.
func (z Zones) ForgetDelegation(zone wire.Name) {
	z.view.cache().delete(z.DelegationKey(zone))
	z.view.ShortLived.forgetZone(zone)
}

// WithdrawDelegation ends one that the parent no longer gives, and so those below it.
func (z Zones) WithdrawDelegation(zone wire.Name) {
	z.view.cache().put(z.DelegationKey(zone), cache.Entry{Origin: cache.OriginReferral})
	z.view.ShortLived.forgetZone(zone)
}

// ChildServers returns a zone's own NS set, if that names servers which the parent does not.
func (z Zones) ChildServers(zone wire.Name) (cache.Entry, bool) {
	return z.view.cache().fresh(childServersKey(zone))
}

// PutChildServers stores such a set.
func (z Zones) PutChildServers(e cache.Entry) { z.view.cache().put(childServersKey(e.Name), e) }
