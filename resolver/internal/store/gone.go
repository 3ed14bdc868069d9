package store

// Names that have been denied. The denial expires, and is for one type, but no older record may come back after it.

import (
	"slices"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// These keys hold no records, only the time of the denial. NXNAME is no type that can be asked for (RFC 9824).
func nameGoneKey(name wire.Name) cache.Key { return cache.Key{Name: name, Type: wire.TypeNXNAME} }

func subtreeGoneKey(name wire.Name) cache.Key {
	return cache.Key{Name: name, Type: wire.TypeNXNAME, Kind: cache.KindCut}
}

// noteIfGone takes in any entry. Only a proof speaks for the names below, since broken servers deny
// empty non-terminals.
func (v *View) noteIfGone(e *cache.Entry) {
	if !deniesName(e) || e.Security == wire.Bogus {
		return
	}
	if e.Security == wire.Secure && e.Origin == cache.OriginNXDomain && !IsSignedOnline(e) {
		v.noteGone(subtreeGoneKey(e.Name), e)
	} else {
		v.noteGone(nameGoneKey(e.Name), e)
	}
	v.noteGoneZones(e)
}

// noteGoneZones takes in the denial of a name. A zone is gone with all its names once the zone above it denies one.
func (v *View) noteGoneZones(e *cache.Entry) {
	soa := reply.Enclosing(e.Extra, e.Name, wire.TypeSOA)
	for name := e.Name; soa != nil && name.Below(soa.Name); name = name.Parent() {
		if v.wasZone(name) {
			v.noteGone(subtreeGoneKey(name), e)
		}
	}
}

// noteIfGoneAndKnown is for a denial that was made from proofs. Those cost no query, so a flood of them must take no
// room. The cache cannot list a name's types, so it looks for the usual ones.
func (v *View) noteIfGoneAndKnown(e *cache.Entry) {
	isKnown := func(t wire.Type) bool {
		old, found := v.cache().get(cache.Key{Name: e.Name, Type: t})
		return found && !deniesName(&old)
	}
	usual := [...]wire.Type{e.Type, wire.TypeA, wire.TypeAAAA, wire.TypeCNAME, wire.TypeTXT, wire.Type(dns.TypeMX)}
	if !deniesName(e) {
		return
	}
	if slices.ContainsFunc(usual[:], isKnown) {
		v.noteIfGone(e)
	} else {
		v.noteGoneZones(e)
	}
}

func (v *View) noteGone(key cache.Key, denial *cache.Entry) {
	note := cache.Entry{Origin: cache.OriginNXDomain, Security: denial.Security}
	if v.mayReplace(key, &note) {
		v.cache().put(key, note)
	}
}

// wasZone looks at the chain of trust too, since behind a forwarder there are no delegations.
func (v *View) wasZone(name wire.Name) bool {
	if _, delegated := v.Zones().Delegation(name); delegated {
		return true
	}
	cut, known := v.cache().get(cutKey(name))
	return known && !validate.StartsNoZone(&cut)
}

// isGoneSince reports whether l's name has been denied since l was fetched, by a denial that is believed as much.
func (v *View) isGoneSince(l *Link) bool {
	denied := func(key cache.Key) bool {
		note, found := v.cache().get(key)
		believed := isValidated(&note) || !isValidated(&l.Entry) || v.Store.NoValidation
		return found && believed && note.Age <= l.Age
	}
	if deniesName(&l.Entry) {
		return false
	}
	for name := range l.Name.Ancestors {
		if denied(subtreeGoneKey(name)) {
			return true
		}
	}
	return denied(nameGoneKey(l.Name))
}
