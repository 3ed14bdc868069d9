package history

import (
	"context"
	"maps"
	"net/netip"
	"slices"
)

// clientSet is distinct clients, up to a limit.
type clientSet struct {
	members map[netip.Addr]bool
	limit   int
}

func (c *clientSet) full() bool { return len(c.members) >= c.limit }

func (c *clientSet) add(client netip.Addr) {
	if client.IsValid() && !c.full() {
		c.members[client] = true
	}
}

// Clients returns the clients of the queries that are kept, in no order. Of more than limit, it takes the latest.
func (s *Store) Clients(ctx context.Context, limit int) []netip.Addr {
	seen := clientSet{members: map[netip.Addr]bool{}, limit: limit}
	for q := range s.recorder.Latest {
		seen.add(q.Client)
	}
	if s.catchUp() {
		s.addStoredClients(ctx, &seen)
	}
	return slices.Collect(maps.Keys(seen.members))
}

// addStoredClients stops at an error, which Status tells.
func (s *Store) addStoredClients(ctx context.Context, seen *clientSet) {
	c := newCursor(onlyClients, s.cutoff())
	parsed := map[string]bool{} // most blocks have the same clients
	for !seen.full() {
		if more, _ := s.advance(ctx, &c); !more {
			return
		}
		for _, text := range lines(c.index.clients) {
			if !parsed[string(text)] {
				parsed[string(text)] = true
				client, _ := netip.ParseAddr(string(text))
				seen.add(client)
			}
		}
	}
}
