package store

import (
	"net/netip"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// Purpose is what a question's result is for, which decides what result will do.
type Purpose uint8

const (
	// Validated is for most clients, and for the chain of trust.
	Validated Purpose = iota
	// CheckingDisabled is for a client that set CD. It takes whatever the servers say, which is validated afterwards.
	CheckingDisabled
	// Unchecked is for servers' addresses, and for everything when validation is off.
	Unchecked
	// Glue is Unchecked, and an address in a parent's referral will do. That is not cached as an answer.
	Glue
	// Cut asks only whether a signed zone starts at the name: see validate.Validator.Cut.
	Cut
	// Referral asks only whom the zone above delegates the name to. Only its failure is cached as a link.
	Referral
)

// Question is what one lookup is for. Lookups of equal questions are merged.
type Question struct {
	wire.Question
	Purpose Purpose
	// FirstHand says that only the name's servers will do: not this cache, nor that of a fleet.
	FirstHand bool
	// Subnet is what to tell servers of the client.
	Subnet netip.Prefix
}

// Ask returns a question that depends on no client.
func Ask(name wire.Name, t wire.Type, p Purpose) Question {
	return Question{Question: wire.Question{Name: name, Type: t}, Purpose: p}
}

// AskCut returns the question whether a signed zone starts at name.
func AskCut(name wire.Name) Question { return Ask(name, wire.TypeDS, Cut) }

// As returns the same question for another purpose.
func (q Question) As(p Purpose) Question {
	q.Purpose = p
	return q
}

// Checked reports whether the result must be validated before it is used.
func (q Question) Checked() bool { return q.Purpose == Validated || q.Purpose == Cut }

// Home returns the name whose zone holds the answer.
func (q Question) Home() wire.Name { return validate.Home(q.Question) }

// keyFor returns where to cache an answer to q that depends on scope bits of the subnet. If
// that is more than were sent, it holds only for queries that send just as few (RFC 7871 §7.3.1).
func (q Question) keyFor(scope int) cache.Key {
	key := cache.Key{Name: q.Name, Type: q.Type}
	if q.Subnet.IsValid() {
		key.Scope = netip.PrefixFrom(q.Subnet.Addr(), min(scope, q.Subnet.Bits())).Masked()
		key.ExactScope = scope > q.Subnet.Bits()
	}
	return key
}

// keys yields each key under which q's answer may be cached, with its scope, the most specific first.
func (q Question) keys(yield func(key cache.Key, scope int) bool) {
	sent, longest := max(q.Subnet.Bits(), 0), policy.LongestSubnet(q.Subnet)
	if q.Subnet.IsValid() && sent < longest && !yield(q.keyFor(longest), longest) {
		return
	}
	for scope := sent; scope >= 0; scope-- {
		if !yield(q.keyFor(scope), scope) {
			return
		}
	}
}

// Cause says whose a failure is, and so who else would meet it. Where a failure has several, the highest counts.
type Cause uint8

const (
	// OfName is the failure of a name or its servers. Whoever asks would meet it.
	OfName Cause = iota
	// OfQuestion is one question's alone: its budget or its time ran out, or it came to wait for itself.
	OfQuestion
	// Unfinished is OfQuestion too, but what was found on the way is cached, so that another try would get further.
	Unfinished
	// Shed is work that gave way to others, or that a dead zone was spared. It says nothing about the name.
	Shed
)

// Link is the result for one question: records, an alias, a denial or a failure. A chain of links makes an answer.
type Link struct {
	cache.Entry
	// Scope is how many bits of the client's subnet it depends on. That may be more than were sent.
	Scope int
	// Stale says that it has expired, and that its TTL is the one of RFC 8767 §4.
	Stale bool
	// Cause is for a link that has failed.
	Cause Cause
	// LaterTargets is where the server that has just given an alias says that it leads after its target.
	LaterTargets []wire.Name
}

// Failure returns a link that has no records, for a reason other than validation.
func Failure(err *wire.Error, cause Cause) Link {
	return Link{Entry: cache.Entry{Origin: cache.OriginFailure, Security: wire.Indeterminate, Err: err}, Cause: cause}
}

// Failed reports whether l is of no use to a client that wants it validated.
func (l *Link) Failed() bool { return validate.Failed(&l.Entry) }

// IsAlias reports whether e is a CNAME set.
func IsAlias(e *cache.Entry) bool { return e.Type == wire.TypeCNAME && len(e.Data) > 0 }

// IsDenial reports whether e says that there is no such name, or no such record.
func IsDenial(e *cache.Entry) bool {
	return e.Origin == cache.OriginNoData || e.Origin == cache.OriginNXDomain
}

// deniesName reports whether e says that there is no such name, in either of the ways to say so.
func deniesName(e *cache.Entry) bool {
	isCompact := e.Origin == cache.OriginNoData && dnssec.IsCompactDenial(e.Name, e.Extra)
	return e.Origin == cache.OriginNXDomain || isCompact
}

// isValidated reports whether validation has accepted e, as secure or as unsigned.
func isValidated(e *cache.Entry) bool {
	return e.Security == wire.Secure || e.Security == wire.Insecure
}
