package cache

import (
	"net/netip"

	"github.com/rootward/rootward/wire"
)

// Kind keeps apart the different things that can be known about one name and type.
type Kind uint8

// Kinds. Stored formats hold these numbers.
const (
	// KindAnswer is what the name's own zone said.
	KindAnswer Kind = iota
	// KindDelegation is the parent's NS set, with its glue and DS evidence.
	KindDelegation
	// KindChildServers is the zone's own NS set, where it differs from the parent's.
	KindChildServers
	// KindProof is a validated record from which answers may be made up (RFC 8198, RFC 8020).
	KindProof
	// KindCut is the validator's finding on whether a signed zone starts at the name.
	KindCut
	// KindFailure says that a validated lookup failed.
	KindFailure
	// KindUncheckedFailure says that a lookup failed even without validation.
	KindUncheckedFailure
	// KindNoCut says that a zone's servers answer for the name themselves. Its one record is that zone's name.
	KindNoCut
)

func (k Kind) String() string {
	return [...]string{
		"answer", "delegation", "child servers", "proof", "cut", "failure", "unchecked failure", "no cut",
	}[k]
}

// Key names an entry.
type Key struct {
	Name  wire.Name
	Type  wire.Type
	Kind  Kind
	Scope netip.Prefix // the clients that the entry is for (RFC 7871); zero for all

	// ExactScope narrows Scope to the clients that give just that prefix, rather than any within it.
	ExactScope bool
	// Aside holds unvalidated data that must not replace the validated entry under the same key.
	Aside bool
	// Partition, unless zero, keeps apart what only some clients may see. A flush reaches every partition.
	Partition uint64
}

// exported reports whether the entry under k is worth keeping across a restart.
func (k Key) exported() bool {
	return k.Kind != KindProof && k.Kind != KindNoCut && !k.ExactScope && !k.Aside && k.Partition == 0
}

// Origin says where an entry came from.
type Origin uint8

// Origins. Stored formats hold these numbers.
const (
	OriginFailure Origin = iota
	OriginReferral
	OriginAuthority // the authority section of an answer
	OriginPriming
	OriginAnswer
	OriginNoData
	OriginNXDomain
)

func (o Origin) String() string {
	return [...]string{"failure", "referral", "authority", "priming", "answer", "nodata", "nxdomain"}[o]
}

// rank orders origins by how far they are believed (RFC 2181 §5.4.1).
func (o Origin) rank() Origin { return min(o, OriginAnswer) }

// Entry is an RRset, a denial or a failure, and what is known about it.
type Entry struct {
	// RRset has no Data in a denial or a failure. Its TTL is what remains.
	wire.RRset
	// Extra holds the sets that belong with it: SOA and proofs, or glue.
	// Their TTLs count down too, and stop at zero.
	Extra []wire.RRset

	Origin   Origin
	Security wire.Security
	Protocol wire.Protocol // what it arrived over
	Err      *wire.Error   // why it failed, or why it is not secure

	// Age is the seconds since the entry was fetched.
	Age uint32
	// Lifetime is the TTL that it had then. Put sets it.
	Lifetime uint32
}

// Expired reports whether the entry's TTL has run out.
func (e *Entry) Expired() bool { return e.Age >= e.Lifetime }

// trust is the part of an entry that decides replacement.
type trust struct {
	origin   Origin
	security wire.Security
}

// Replaces is the one rule for whether e may take the place of old. What was not validated never replaces
// what was, even once that has expired, since it may yet be needed as a stale answer.
func (e *Entry) Replaces(old *Entry) bool { return e.trust().replaces(old.trust(), old.Expired()) }

func (e *Entry) trust() trust { return trust{origin: e.Origin, security: e.Security} }

func (t trust) replaces(old trust, expired bool) bool {
	switch {
	case old.validated() && !t.validated():
		return false
	case expired:
		return true
	case old.security == wire.Bogus:
		return t.security != wire.Unchecked
	}
	return t.origin.rank() >= old.origin.rank()
}

func (t trust) validated() bool { return t.security == wire.Secure || t.security == wire.Insecure }

// failed reports whether the entry is a failure or is bogus.
func (t trust) failed() bool { return t.origin == OriginFailure || t.security == wire.Bogus }
