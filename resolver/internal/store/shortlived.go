package store

import (
	"sync"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// shortTTL is the seconds that a question's work may take: its last lookup starts within 15, and may take 15 more.
const shortTTL = 30

// ShortLived is what the work for one question has fetched that may expire before that work ends.
// Without it, each DS or DNSKEY set with a TTL of 0 would be fetched again for every link below it.
// The limit on queries bounds it. The zero value is empty, and it is safe for concurrent use.
type ShortLived struct {
	mu    sync.Mutex
	links map[Question]Link
	zones map[wire.Name]keptZone
}

type keptZone struct {
	cache.Entry
	at time.Duration // on the cache's clock
}

// Keep takes in the result for q, unless the cache will hold that for long enough.
func (s *ShortLived) Keep(q Question, l Link) {
	if l.Failed() || l.TTL > shortTTL {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.links == nil {
		s.links = map[Question]Link{}
	}
	q.FirstHand = false
	l.Lifetime = 0 // never due
	s.links[q] = l
}

func (s *ShortLived) link(q Question) (Link, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	l, ok := s.links[q]
	return l, ok
}

func (s *ShortLived) forgetLink(q Question) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.links, q)
}

// zone counts the TTL down, so that it limits the delegations below, but returns an expired one too.
func (s *ShortLived) zone(name wire.Name, clock *cache.Cache) (cache.Entry, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	kept, ok := s.zones[name]
	if ok {
		kept.TTL -= min(kept.TTL, SecondsSince(kept.at, clock))
	}
	return kept.Entry, ok
}

// SecondsSince counts the ticks of the cache's clock since a reading of it, as the ages of its entries do.
func SecondsSince(then time.Duration, clock *cache.Cache) uint32 {
	return uint32(clock.Servers.Now()/time.Second - then/time.Second)
}

func (s *ShortLived) keepZone(e cache.Entry, clock *cache.Cache) {
	if e.TTL > shortTTL {
		s.forgetZone(e.Name)
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.zones == nil {
		s.zones = map[wire.Name]keptZone{}
	}
	s.zones[e.Name] = keptZone{e, clock.Servers.Now()}
}

func (s *ShortLived) forgetZone(name wire.Name) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.zones, name)
}
