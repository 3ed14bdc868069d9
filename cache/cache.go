// Package cache is a resolver's memory: RRsets, packed replies and what is
// known about servers, all bounded in bytes and safe for concurrent use.
package cache

import (
	"cmp"
	"time"

	"github.com/rootward/rootward/wire"
)

// Bounds on Config.Size.
const (
	DefaultSize = 64 << 20
	MinSize     = 1 << 20
)

// householdServers has room for 12,000 addresses. A household meets several thousand.
const householdServers = 8 << 20

// serversSize is the part of a cache that is for servers. Their number grows more slowly than that of names.
func serversSize(size int64) int64 { return max(min(size/8, householdServers), size/100*3) }

// Shares of the rest.
const (
	rrsetShare  = 70
	replyShare  = 24
	denialShare = 3
	allShares   = rrsetShare + replyShare + denialShare
)

// Config sets up a Cache. The zero value is usable.
type Config struct {
	// Size bounds the whole cache, in bytes. Default DefaultSize; at least MinSize.
	Size int64
	// Now is the clock. Default time.Now.
	Now func() time.Time
}

// Cache holds RRsets itself, packed replies in Replies, and what is known about servers in Servers.
type Cache struct {
	Replies *Replies
	Servers *Servers

	clock   *clock
	rrsets  store
	denials denialIndex
	imports imports
}

// New returns an empty cache. Its memory is taken as it fills, and returned once it is unreachable.
func New(cfg Config) *Cache {
	if cfg.Now == nil {
		cfg.Now = time.Now
	}
	size := max(cmp.Or(cfg.Size, DefaultSize), MinSize)
	share := (size - serversSize(size)) / allShares
	c := &Cache{clock: newClock(cfg.Now), rrsets: newStore(rrsetShare * share)}
	c.Replies = &Replies{clock: c.clock, store: newStore(replyShare * share)}
	c.Servers = newServers(c.clock, serversSize(size))
	c.denials.limit = denialShare * share
	return c
}

// Get returns the entry under k, even an expired one.
func (c *Cache) Get(k Key) (Entry, bool) {
	var key [maxKeyLen]byte
	value, ok := c.rrsets.get(nil, k.append(key[:0]))
	if !ok {
		return Entry{}, false
	}
	return decodeEntry(k, value, c.clock.seconds())
}

// Fresh returns the entry under k if it has not expired.
func (c *Cache) Fresh(k Key) (Entry, bool) {
	e, ok := c.Get(k)
	return e, ok && !e.Expired()
}

// Put stores e for e.TTL seconds, unless k has an entry that is still fresh and that e may not replace.
// See Entry.Replaces.
func (c *Cache) Put(k Key, e Entry) {
	var key [maxKeyLen]byte
	var value [512]byte
	now := c.clock.seconds()
	incoming := e.trust()
	e.Lifetime = e.TTL + e.Age
	c.rrsets.put(k.append(key[:0]), e.append(value[:0], now), func(stored []byte) bool {
		old, expired := peek(stored, now)
		return expired || incoming.replaces(old, expired)
	})
}

// Delete removes one entry. Packed replies made from it stay; see Flush.
func (c *Cache) Delete(k Key) bool {
	var key [maxKeyLen]byte
	c.imports.noteDelete(k)
	return c.rrsets.remove(k.append(key[:0]))
}

// ClosestZone returns the deepest fresh delegation that contains name and lies within top.
//
// Deprecated: It knows no partition. Use Fresh with a key of KindDelegation.
func (c *Cache) ClosestZone(name, top wire.Name) (Entry, bool) {
	for zone := range name.Ancestors {
		if len(zone) < len(top) {
			break
		}
		if e, ok := c.Fresh(Key{Name: zone, Type: wire.TypeNS, Kind: KindDelegation}); ok {
			return e, true
		}
	}
	return Entry{}, false
}

// Stats is a snapshot of the cache's counters.
type Stats struct {
	RRsets  Counters `json:"rrsets"`
	Replies Counters `json:"replies"`
	Servers Counters `json:"servers"`
}

// Stats returns the counters.
func (c *Cache) Stats() Stats {
	return Stats{RRsets: c.rrsets.counters(), Replies: c.Replies.store.counters(), Servers: c.Servers.counters()}
}
