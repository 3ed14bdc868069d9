package resolver

import (
	"context"
	"net/netip"
	"time"

	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/waiting"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// When Lookup and Start give up: see Resolver.Deadline. The work may go on, for the cache.
const (
	// ReplyWithin is the default, except on a slow link.
	ReplyWithin = waiting.ReplyWithin
	// MaxDeadline is the most in any case.
	MaxDeadline = iterate.WorkWithin
)

// Deadline returns how long Lookup and Start take at most. Unless Config.Deadline is set, that is ReplyWithin,
// or twelve round trips on a link where those take longer.
func (r *Resolver) Deadline() time.Duration { return r.room.Patience() }

// Query is a question and how it is to be treated.
type Query struct {
	wire.Question
	// CheckingDisabled does not wait for validation and accepts bogus data, like the CD bit.
	CheckingDisabled bool
	// Refresh makes Lookup ask the servers about the name, whatever is cached.
	Refresh bool
	// NoPrefetch keeps Cached from refreshing records that are about to expire.
	NoPrefetch bool
	// Client is whom the work is charged to. When the resolver is full, the client that holds most gives way.
	Client share.Client
	// Subnet is the client's network. It is sent only toward Config.SubnetZones.
	Subnet netip.Prefix
	// StopAt, if set, is asked about the target of each alias. If it returns true the answer ends with that
	// alias, for a caller who has its own records for the name. It may be called after the answer is given.
	StopAt func(target wire.Name) bool
	// Delegation, if set, is a zone that this query sees and others may not.
	Delegation *Delegation
	// Trace, if set, is told of each step, one call at a time, until the answer is given.
	Trace func(Event)
}

// Delegation is a zone, and the addresses of its authoritative servers, as some clients know them. It is not
// validated. What is fetched for a query that has one serves only queries with the same zone and addresses.
type Delegation struct {
	Zone    wire.Name
	Servers []netip.Addr
}

// Answer is what a Query comes to. Its records are shared; do not change their bytes.
type Answer struct {
	Rcode wire.Rcode
	// Records is the aliases followed and then the set asked for, with signatures.
	Records []wire.RRset
	// Authority is a denial's SOA, and any NSEC or NSEC3 proofs.
	Authority []wire.RRset
	// Security is the weakest verdict of any link.
	Security wire.Security
	// Authentic says that a reply may have AD set: it is secure, and no signature has expired since.
	Authentic bool
	// Err says why the lookup failed or, if it did not, why the answer is stale or insecure.
	Err *wire.Error

	// TTL is the lowest of any record.
	TTL uint32
	// Reuse is the seconds for which the answer may be given to anyone without asking the resolver again.
	Reuse uint32
	// Stale says that some record has expired (RFC 8767).
	Stale bool
	// Compact says that the proof of an NXDOMAIN has the form of RFC 9824,
	// which a validating client accepts only under NOERROR unless it set CO.
	Compact bool
	// Scope is how many leading bits of Query.Subnet the answer depends on.
	Scope int
	// StoppedAt is the name for which Query.StopAt returned true, or zero. The last of Records is its alias.
	StoppedAt wire.Name
}

// Cached answers q from memory, without waiting. It returns false if that takes the
// network, or the hashing of names for NSEC3, which is too slow for the caller's goroutine.
// If q.Client is set, and has more lookups than it may keep, the answer is the failure that Lookup would give.
func (r *Resolver) Cached(q Query) (Answer, bool) {
	if r.upstream.CatchLoop(q.Question, q.Client.Addr) {
		return Answer{Rcode: wire.Refused}, true
	}
	kind := iterate.FromCache
	if q.NoPrefetch {
		kind = iterate.Peek
	}
	a, ok := r.room.Cached(kind, q.under(r.store))
	return Answer(a), ok
}

// Lookup answers q within Deadline, or when ctx ends. The work may go on for the cache.
func (r *Resolver) Lookup(ctx context.Context, q Query) Answer {
	answered := make(chan Answer, 1)
	r.Start(ctx, q, func(a Answer) { answered <- a })
	return <-answered
}

// Start is Lookup for a caller that has no goroutine to spare. It does not wait, and calls reply exactly once:
// from another goroutine, or before it returns. reply must not block, since other callers' answers wait for it.
func (r *Resolver) Start(ctx context.Context, q Query, reply func(Answer)) {
	if q.Trace == nil {
		r.room.Ask(ctx, q.under(r.store), nil, func(a chain.Answer) { reply(Answer(a)) })
		return
	}
	t := newTracer(q.Trace)
	r.room.Ask(ctx, q.under(r.store), t, func(a chain.Answer) {
		t.stop()
		reply(Answer(a))
	})
}

// under returns q as the internal packages take it.
func (q *Query) under(s *store.Store) chain.Query {
	inner := chain.Query{Question: q.Question, Purpose: s.UsualPurpose(), Refresh: q.Refresh}
	inner.Client = q.Client
	inner.Subnet = q.Subnet
	inner.StopAt = q.StopAt
	if q.CheckingDisabled && !s.NoValidation {
		inner.Purpose = store.CheckingDisabled
	}
	if q.Delegation != nil {
		inner.Private = policy.NewPrivate(q.Delegation.Zone, q.Delegation.Servers)
	}
	return inner
}
