package infra

// Who asks for leave to query a zone that may be dead, and what they are told.

import (
	"net/netip"
	"time"

	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// Subject is what an outage is of: a zone's servers, as far as one type goes. Every server can handle type A, so
// only that speaks for the zone as a whole.
type Subject struct {
	Zone      wire.Name
	Type      wire.Type
	Role      reply.Role
	Partition uint64
	// First is a route's first server. It tells the route from the one that replaces it.
	First netip.AddrPort

	minimised bool
}

// NewSubject returns the one for a question to a zone. A forwarder may be silent only because one domain's servers
// are, so it is judged for each domain apart. Types that nobody uses count as one.
func NewSubject(zone wire.Name, role reply.Role, q wire.Question) Subject {
	if role == reply.Forwarder && zone.Labels() < 2 {
		zone = q.Name.Suffix(min(q.Name.Labels(), 2))
	}
	return Subject{Zone: zone, Role: role, Type: min(q.Type, wire.TypeHTTPS+1)}
}

func (s Subject) whole() Subject {
	s.Type = wire.TypeA
	return s
}

// ancestors is the subject of the zone's minimised questions. They are no evidence, and are of type A whatever is
// wanted, so they would go on without bound to a silent zone that is asked only for PTR. So they take turns too
// once any type is dead, until any succeeds.
func (s Subject) ancestors() Subject {
	s.Type = wire.TypeA
	s.minimised = true
	return s
}

// Ticket stands for one client's question, with all the lookups that it causes. Only its address matters.
type Ticket struct{ _ byte }

// Asker is one inquiry.
type Asker struct {
	Subject   Subject
	Name      wire.Name
	Minimised bool
	Client    share.Client
	// Speculative says that Client does not wait for the answer.
	Speculative bool
	Ticket      *Ticket
	Began       time.Duration
}

// subjects returns those whose death keeps a from its zone, the wider one first.
func (a *Asker) subjects() [2]Subject {
	if a.Minimised {
		return [...]Subject{a.Subject.whole(), a.Subject.ancestors()}
	}
	return [...]Subject{a.Subject.whole(), a.Subject}
}

// Grant is how much an inquiry may send.
type Grant uint8

// Grants.
const (
	// Freely is as much as it takes.
	Freely Grant = iota
	// OneQuery is just that, since others are searching for a way to the zone. For more, ask MaySearch.
	OneQuery
	// OnceEach is one query to each address, to test a dead zone.
	OnceEach
	// NotYet is nothing, until Permit.Changed or Permit.Until.
	NotYet
	// Never is nothing: the zone is dead and it is not this client's turn, or it is in doubt and has many of this
	// client's questions already. That too may change.
	Never
)

// Permit is a grant, and what goes with it.
type Permit struct {
	Grant Grant
	// Changed is closed when it is worth asking again, and Until is the latest time for that, unless zero.
	Changed <-chan struct{}
	Until   time.Duration
	// Cause names a dead zone's servers, and says how they failed. It is nil for a zone in doubt.
	Cause *wire.Error
}
