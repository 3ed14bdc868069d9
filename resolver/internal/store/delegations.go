package store

// Delegations follow the parent. A zone can shorten its own, and nothing that it says lengthens one.

import (
	"encoding/binary"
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
		if e, ok := z.view.cache().fresh(z.DelegationKey(zone)); ok && !z.IsDelegatedAnewAbove(zone, top, e.Age) {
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

// IsDelegatedAnewAbove reports whether a zone between this one and top has been delegated anew, or withdrawn, less
// than age seconds ago. The servers that delegated this one before that may have no say any more.
func (z Zones) IsDelegatedAnewAbove(zone, top wire.Name, age uint32) bool {
	for parent := range z.above(zone, top) {
		if parent.Age < age {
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

// A delegation has the child's TTL in one more set, whose one record is that TTL and whose own counts it down.
// Its type is none that a reply can bring.
const childTTLType = wire.TypeNXNAME

func childTTLOf(e *cache.Entry) *wire.RRset { return wire.Find(e.Extra, e.Name, childTTLType) }

func isOverdue(e *cache.Entry) bool {
	child := childTTLOf(e)
	return child != nil && child.TTL == 0
}

// withChildTTL returns e, overdue in ttl seconds unless it is so sooner.
func withChildTTL(e cache.Entry, ttl uint32) cache.Entry {
	left := max(ttl, MinDelegationTTL-min(e.Age, MinDelegationTTL))
	if known := childTTLOf(&e); known != nil {
		left = min(left, known.TTL)
	}
	e.Extra = slices.DeleteFunc(slices.Clone(e.Extra), func(set wire.RRset) bool { return set.Type == childTTLType })
	e.Extra = append(e.Extra, wire.NewRRset(e.Name, childTTLType, left, binary.BigEndian.AppendUint32(nil, ttl)))
	return e
}

// toldTTL returns the TTL that the zone of a delegation has last given its servers.
func toldTTL(e *cache.Entry) (ttl uint32, told bool) {
	if child := childTTLOf(e); child != nil && len(child.Data.First()) == 4 {
		return binary.BigEndian.Uint32(child.Data.First()), true
	}
	return 0, false
}

// NoteChildTTL takes in the TTL that a zone gives its own servers. A longer one counts only from the next referral.
func (z Zones) NoteChildTTL(zone wire.Name, ttl uint32) {
	z.view.Store.delegating.Lock()
	defer z.view.Store.delegating.Unlock()
	e, ok := z.view.cache().fresh(z.DelegationKey(zone))
	ttl = z.view.Store.ClampTTL(ttl)
	known, told := toldTTL(&e)
	isNews := (told && ttl != known) || (!told && ttl < e.TTL)
	if ok && isNews {
		z.view.cache().put(z.DelegationKey(zone), withChildTTL(e, ttl))
	}
}

// Delegation returns that of zone itself, even if it has expired.
func (z Zones) Delegation(zone wire.Name) (cache.Entry, bool) {
	return z.view.cache().get(z.DelegationKey(zone))
}

// PutDelegation stores a zone's NS set, with the glue and the DS evidence that came with it.
func (z Zones) PutDelegation(e cache.Entry) {
	z.view.ShortLived.keepZone(e, z.view.Store.Cache)
	if e.TTL == 0 {
		return
	}
	z.view.Store.delegating.Lock()
	defer z.view.Store.delegating.Unlock()
	old, known := z.Delegation(e.Name)
	if known && NameOtherServers(&old, &e) {
		z.forgetOwnWord(&e)
	} else if ttl, told := toldTTL(&old); told {
		e = withChildTTL(e, ttl)
	}
	z.view.cache().put(z.DelegationKey(e.Name), e)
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
		return other != nil && (set.Type == wire.TypeA || set.Type == wire.TypeAAAA) && !HaveSameRecords(&set, other)
	}
	return !HaveSameRecords(&a.RRset, &b.RRset) || slices.ContainsFunc(a.Extra, hasOtherGlue)
}

// HaveSameRecords compares two sets of one type, whatever their order.
func HaveSameRecords(a, b *wire.RRset) bool {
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
	z.view.Store.delegating.Lock()
	defer z.view.Store.delegating.Unlock()
	z.view.cache().put(z.DelegationKey(zone), cache.Entry{Origin: cache.OriginReferral})
	z.view.ShortLived.forgetZone(zone)
}

// ChildServers returns a zone's own NS set, if that names servers which the parent does not.
func (z Zones) ChildServers(zone wire.Name) (cache.Entry, bool) {
	return z.view.cache().fresh(childServersKey(zone))
}

// PutChildServers stores such a set.
func (z Zones) PutChildServers(e cache.Entry) { z.view.cache().put(childServersKey(e.Name), e) }
