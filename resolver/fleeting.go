package resolver

import (
	"sync"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// fleeting is what the work for one client question has fetched that may expire before the work ends.
// Without it, each DS or DNSKEY set with a TTL of 0 would be fetched again for every link below it.
// The limit on queries bounds it.
type fleeting struct {
	mu    sync.Mutex
	links map[question]link
	zones map[wire.Name]cache.Entry
}

func isFleeting(ttl uint32) bool { return time.Duration(ttl)*time.Second <= workWithin }

func (f *fleeting) link(q question) (link, bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	l, ok := f.links[q]
	return l, ok
}

func (f *fleeting) keepLink(q question, l link) {
	if l.failed() || !isFleeting(l.TTL) {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.links == nil {
		f.links = map[question]link{}
	}
	l.Lifetime = 0 // never due
	f.links[question{Question: q.Question, purpose: q.purpose, subnet: q.subnet}] = l
}

func (f *fleeting) forgetLink(q question) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.links, q)
}

// closestZone returns the deepest delegation kept that contains name and lies within top.
func (f *fleeting) closestZone(name, top wire.Name) (cache.Entry, bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	zone := closest(f.zones, name)
	return f.zones[zone], zone != "" && zone.Within(top)
}

func (f *fleeting) keepZone(e cache.Entry) {
	if !isFleeting(e.TTL) {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.zones == nil {
		f.zones = map[wire.Name]cache.Entry{}
	}
	f.zones[e.Name] = e
}

func (f *fleeting) forgetZone(zone wire.Name) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.zones, zone)
}
