package cache

import (
	"slices"
	"time"

	"github.com/rootward/rootward/wire"
)

// Selection says what to flush.
type Selection struct {
	Name wire.Name `json:"name"`
	// Type limits the flush to one type. Zero is every type.
	Type wire.Type `json:"type,omitempty"`
	// Subtree takes the names below Name too. The root's own records stay, so
	// the root's subtree is "everything but the root".
	Subtree bool `json:"subtree,omitempty"`
	// KeepInfrastructure spares NS, DS and DNSKEY sets.
	KeepInfrastructure bool `json:"keep_infrastructure,omitempty"`
}

// Matches reports whether a flush of s removes the entry under k.
func (s Selection) Matches(k Key) bool {
	if k.Kind == KindProof && s.couldBeProvedBy(k) {
		return true
	}
	infrastructure := k.Type == wire.TypeNS || k.Type == wire.TypeDS || k.Type == wire.TypeDNSKEY
	otherType := s.Type != 0 && k.Type != s.Type && k.Type != wire.TypeCNAME
	switch {
	case s.KeepInfrastructure && infrastructure, otherType:
		return false
	case s.Subtree:
		return k.Name != wire.Root && k.Name.Within(s.Name)
	}
	return k.Name == s.Name
}

// couldBeProvedBy reports whether an NXDOMAIN cut or a wildcard above the name would answer for it after the flush.
func (s Selection) couldBeProvedBy(k Key) bool {
	if k.Type == 0 && s.Name.Within(k.Name) {
		return true
	}
	return k.Name.FirstLabel() == "*" && s.Name.Within(k.Name.Parent())
}

// overlaps reports whether any selected name lies within zone.
func (s Selection) overlaps(zone wire.Name) bool {
	if s.Name.Within(zone) {
		return true
	}
	return s.Subtree && zone.Within(s.Name)
}

// Flush removes the selected entries, so that the next question about them
// goes to the network, and returns how many there were. It reads the whole cache.
func (c *Cache) Flush(selections ...Selection) int {
	c.denials.dropZones(func(zone wire.Name) bool {
		return slices.ContainsFunc(selections, func(s Selection) bool { return s.overlaps(zone) })
	})
	return c.flush(func(key, _ []byte) bool {
		k, _ := decodeKey(key)
		return slices.ContainsFunc(selections, func(s Selection) bool { return s.Matches(k) })
	})
}

// FlushUnproven removes what was fetched within the given time and is not secure, for when the network is found to lie.
func (c *Cache) FlushUnproven(within time.Duration) int {
	now := c.clock.seconds()
	return c.flush(func(_, value []byte) bool {
		age := time.Duration(ageOf(value, now)) * time.Second
		return trustOf(value).security != wire.Secure && age <= within+time.Second
	})
}

// Clear removes every entry, the root's too.
func (c *Cache) Clear() int {
	c.denials.dropZones(func(wire.Name) bool { return true })
	return c.flush(func(_, _ []byte) bool { return true })
}

// FlushFailures removes cached failures and bogus entries, for when their cause may have passed.
func (c *Cache) FlushFailures() int {
	return c.flush(func(_, value []byte) bool { return trustOf(value).failed() })
}

func (c *Cache) flush(doomed func(key, value []byte) bool) int {
	defer c.Replies.Invalidate() // last, so that no reply is packed again from a doomed entry
	c.imports.noteFlush(doomed)
	return c.rrsets.sweep(doomed)
}

// Inspect returns every entry for name, expired ones too. It reads the whole cache.
func (c *Cache) Inspect(name wire.Name) []Item {
	var items []Item
	now := c.clock.seconds()
	c.rrsets.sweep(func(key, value []byte) bool {
		if len(key) > len(name) && string(key[:len(name)]) == string(name) {
			k, _ := decodeKey(key)
			e, _ := decodeEntry(k, append([]byte(nil), value...), now)
			items = append(items, Item{k, e})
		}
		return false
	})
	return items
}
