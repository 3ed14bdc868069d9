package store

import (
	"sync"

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
	zones map[wire.Name]cache.Entry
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

func (s *ShortLived) zone(name wire.Name) (cache.Entry, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	e, ok := s.zones[name]
	return e, ok
}

func (s *ShortLived) keepZone(e cache.Entry) {
	if e.TTL > shortTTL {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.zones == nil {
		s.zones = map[wire.Name]cache.Entry{}
	}
	s.zones[e.Name] = e
}

func (s *ShortLived) forgetZone(name wire.Name) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.zones, name)
}
