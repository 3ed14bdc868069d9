// Package infra has the rules about what is remembered of name servers. It is told what became of each
// query, and says in return which address to ask, how long to wait, and what allowances to make. It does no I/O.
//
// What is remembered is shared by every client, and any one packet may be lost or forged. So a conclusion
// takes evidence, is as narrow as that evidence, and expires soon.
// Only an outage keeps a query from being sent: all else merely orders the choices.
//
// Records of single servers are stored in cache.Servers, which outlives a resolver. Times are readings of its clock.
package infra

import (
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

// Servers is what is known about name servers and the network to them. It is safe for concurrent use.
type Servers struct {
	Races   Races
	Probes  Probes
	Loops   Loops
	Outages Outages

	store    *cache.Servers
	families families
	distance distance
}

// New returns what store knows, and nothing yet about the network.
func New(store *cache.Servers) *Servers {
	s := &Servers{store: store, Probes: Probes{store}}
	s.NetworkChanged()
	return s
}

// NetworkChanged forgets which address families work, what is near and which zones are dead.
// Resetting the store is up to its owner.
func (s *Servers) NetworkChanged() {
	s.families.forget()
	s.distance.nanoseconds.Store(0)
	s.Races.forget()
	s.Outages.forget()
}

// Now reads the clock.
func (s *Servers) Now() time.Duration { return s.store.Now() }

// Health returns the record of an endpoint.
func (s *Servers) Health(e cache.Endpoint, now time.Duration) cache.Health {
	return s.store.Health(e, now)
}

// Signal returns the transports that a server has announced, or nothing if that has expired.
func (s *Servers) Signal(server wire.Name, now time.Duration) cache.AuthServer {
	if signal := s.store.AuthServer(server); now < signal.Expires {
		return signal
	}
	return cache.AuthServer{}
}

// Query is one query, as far as it bears on what is remembered.
type Query struct {
	// Server is the name of the server, if it has one, and To is its address.
	Server wire.Name
	To     cache.Endpoint
	// Via is what the query went over: To itself, or TCP or an encrypted transport in its place.
	Via  cache.Endpoint
	Sent time.Duration

	Zone wire.Name
	Role reply.Role
	// Strict says that the zone may not be asked in the clear.
	Strict bool
	Type   wire.Type
	// Minimised says that the name is an ancestor of the one wanted (RFC 9156), which many sound servers mishandle.
	Minimised bool
}

// upgraded reports whether the query was encrypted although the server's own address is not.
func (q *Query) upgraded() bool { return q.Via.Protocol.Encrypted() && !q.To.Protocol.Encrypted() }

// service is what a failure of the query is held against. Every server can handle type A,
// so that stands for the zone. Any other type may be one that it merely does not know.
func (q *Query) service() cache.Service {
	service := cache.Service{Zone: q.Zone, Addr: q.To.Addr}
	if q.Type != wire.TypeA {
		service.Type = q.Type
	}
	return service
}
