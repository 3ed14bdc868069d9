package resolver

import (
	"math"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

// Answer is the outcome of a Query. Its records are shared; do not change their bytes.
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

func failedAnswer(security wire.Security, err *wire.Error) Answer {
	return Answer{Rcode: wire.ServFail, Security: security, Err: err}
}

// answerBuilder puts the links of a chain together.
type answerBuilder struct {
	answer Answer
	state  chainState
}

func newAnswerBuilder() answerBuilder {
	return answerBuilder{answer: Answer{Security: wire.Secure, TTL: math.MaxUint32, Reuse: math.MaxUint32}}
}

func (b *answerBuilder) add(l *link, reuse uint32) {
	a := &b.answer
	a.TTL = min(a.TTL, l.TTL)
	a.Reuse = min(a.Reuse, reuse)
	a.Scope = max(a.Scope, l.scope)
	a.Security = weaker(a.Security, l.Security)
	if a.Err == nil {
		a.Err = l.Err
	}
	for i := range l.Extra {
		b.addExtra(l, i)
	}
	switch {
	case len(l.Data) > 0:
		a.Records = appendNew(a.Records, l.RRset)
	case l.Origin == cache.OriginNXDomain:
		a.Rcode = wire.NXDomain
	case l.Origin == cache.OriginNoData && dnssec.IsCompactDenial(l.Name, l.Extra):
		a.Rcode = wire.NXDomain
		a.Compact = true
	case l.Origin == cache.OriginAnswer && l.Type == wire.TypeCNAME: // a DNAME whose result is too long (RFC 6672 §2.2)
		a.Rcode = wire.YXDomain
	}
}

func weaker(a, b wire.Security) wire.Security {
	if a == wire.Bogus || b == wire.Bogus {
		return wire.Bogus
	}
	return min(a, b)
}

// addExtra adds a set that came with a link: an SOA, a proof, a DNAME, or the one set that answers ANY.
func (b *answerBuilder) addExtra(l *link, index int) {
	set := l.Extra[index]
	answersANY := index == 0 && l.Type == wire.TypeANY && !isDenial(&l.Entry)
	isProof := reply.IsProof(set.Type) && !answersANY
	// A wildcard's proof has a TTL of its own. Everything else ends with the link (RFC 2308 §3, RFC 9077).
	if !isProof || isDenial(&l.Entry) || l.stale {
		set.TTL = l.TTL
	}
	switch {
	case isProof:
		b.addProof(set)
	case isDenial(&l.Entry):
		b.answer.Authority = appendNew(b.answer.Authority, set)
	default:
		b.answer.Records = appendNew(b.answer.Records, set)
	}
}

// addProof lets an owner have two NSEC records only at a zone cut, where one is the parent's and one the child's.
func (b *answerBuilder) addProof(set wire.RRset) {
	for i, have := range b.answer.Authority {
		if have.Name != set.Name || have.Type != set.Type || dnssec.IsApexProof(&have) != dnssec.IsApexProof(&set) {
			continue
		}
		if string(have.Data) != string(set.Data) {
			b.answer.Authority[i] = set
			b.state = torn
		}
		return
	}
	b.answer.Authority = append(b.answer.Authority, set)
}

func appendNew(sets []wire.RRset, set wire.RRset) []wire.RRset {
	if wire.Find(sets, set.Name, set.Type) != nil {
		return sets
	}
	return append(sets, set)
}

func (b *answerBuilder) finish() Answer {
	b.answer.Authentic = b.answer.Security == wire.Secure && b.state == whole
	if b.state == torn {
		b.answer.Reuse = 0
	}
	return b.answer
}
