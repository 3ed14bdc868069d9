package store

import (
	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// Zones is what is known about where zones start, and who serves them.
type Zones struct{ view *View }

// Zones returns those of the view.
func (v *View) Zones() Zones { return Zones{v} }

func childServersKey(zone wire.Name) cache.Key {
	return cache.Key{Name: zone, Type: wire.TypeNS, Kind: cache.KindChildServers}
}

func cutKey(name wire.Name) cache.Key {
	return cache.Key{Name: name, Type: wire.TypeDS, Kind: cache.KindCut}
}

func noCutKey(name wire.Name) cache.Key { return cache.Key{Name: name, Kind: cache.KindNoCut} }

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
		if e, ok := z.view.ShortLived.zone(zone); ok {
			return e, true
		}
		if e, ok := z.view.cache().fresh(z.DelegationKey(zone)); ok {
			return e, true
		}
	}
	return cache.Entry{}, false
}

// Delegation returns that of zone itself, even if it has expired.
func (z Zones) Delegation(zone wire.Name) (cache.Entry, bool) {
	return z.view.cache().get(z.DelegationKey(zone))
}

// PutDelegation stores a zone's NS set, with the glue and the DS evidence that came with it.
func (z Zones) PutDelegation(e cache.Entry) {
	if e.TTL > 0 {
		z.view.cache().put(z.DelegationKey(e.Name), e)
	}
	z.view.ShortLived.keepZone(e)
}

// ForgetDelegation removes one that has turned out false.
func (z Zones) ForgetDelegation(zone wire.Name) {
	z.view.cache().delete(z.DelegationKey(zone))
	z.view.ShortLived.forgetZone(zone)
}

// ChildServers returns a zone's own NS set, if that names servers which the parent does not.
func (z Zones) ChildServers(zone wire.Name) (cache.Entry, bool) {
	return z.view.cache().fresh(childServersKey(zone))
}

// PutChildServers stores such a set.
func (z Zones) PutChildServers(e cache.Entry) { z.view.cache().put(childServersKey(e.Name), e) }

// NoteNoCut remembers that the servers of zone answer for name themselves.
func (z Zones) NoteNoCut(zone, name wire.Name, ttl uint32) {
	if ttl > 0 {
		note := wire.NewRRset(name, 0, ttl, []byte(zone))
		z.view.cache().put(noCutKey(name), cache.Entry{RRset: note, Origin: cache.OriginAnswer})
	}
}

// KnowsNoCut reports whether that is remembered.
func (z Zones) KnowsNoCut(zone, name wire.Name) bool {
	e, ok := z.view.cache().fresh(noCutKey(name))
	return ok && e.Target() == zone
}

// ReconsiderCut forgets that name was proven to be no zone, since a referral to it has come. The zone may be new.
func (z Zones) ReconsiderCut(name wire.Name) {
	if known, _ := z.view.Stored(AskCut(name)); !validate.StartsNoZone(&known.Entry) {
		return
	}
	z.view.cache().delete(cutKey(name))
	z.view.cache().delete(cache.Key{Name: name, Type: wire.TypeDS})
	z.view.ShortLived.forgetLink(AskCut(name))
	z.view.ShortLived.forgetLink(Ask(name, wire.TypeDS, Validated))
}
