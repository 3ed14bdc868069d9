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

func cutKey(name wire.Name) cache.Key {
	return cache.Key{Name: name, Type: wire.TypeDS, Kind: cache.KindCut}
}

func noCutKey(name wire.Name) cache.Key { return cache.Key{Name: name, Kind: cache.KindNoCut} }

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
