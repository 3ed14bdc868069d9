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
func (s *Store) Clients(_ context.Context, limit int) []netip.Addr {
	seen := clientSet{members: map[netip.Addr]bool{}, limit: limit}
	for q := range s.recorder.Latest {
		seen.add(q.Client)
	}
	return slices.Collect(maps.Keys(seen.members))
}
