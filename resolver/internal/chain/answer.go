package chain

import (
	"math"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/wire"
)

// Answer converts to a resolver.Answer, which describes the fields.
type Answer struct {
	Rcode              wire.Rcode
	Records, Authority []wire.RRset
	Security           wire.Security
	Authentic          bool
	Err                *wire.Error
	TTL, Reuse         uint32
	Stale, Compact     bool
	Scope              int
	StoppedAt          wire.Name
}

// Failed returns a SERVFAIL.
func Failed(security wire.Security, err *wire.Error) Answer {
	return Answer{Rcode: wire.ServFail, Security: security, Err: err}
}

// Last returns the set that the aliases lead to, or nil if it is not of type t.
func (a *Answer) Last(t wire.Type) *wire.RRset {
	if last := len(a.Records) - 1; last >= 0 && a.Records[last].Type == t {
		return &a.Records[last]
	}
	return nil
}

// builder puts the links of a chain together.
type builder struct {
	answer       Answer
	inconsistent bool
}

func newBuilder() builder {
	return builder{answer: Answer{Security: wire.Secure, TTL: math.MaxUint32, Reuse: math.MaxUint32}}
}

func (b *builder) add(l *store.Link, reuse uint32) {
	a := &b.answer
	a.TTL = min(a.TTL, l.TTL)
	a.Reuse = min(a.Reuse, reuse)
	a.Scope = max(a.Scope, l.Scope)
	a.Security = weaker(a.Security, l.Security)
	if isFirstStale := l.Stale && !a.Stale; isFirstStale || a.Err == nil {
		a.Err = l.Err
	}
	a.Stale = a.Stale || l.Stale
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
func (b *builder) addExtra(l *store.Link, index int) {
	set, isDenial := l.Extra[index], store.IsDenial(&l.Entry)
	answersANY := index == 0 && l.Type == wire.TypeANY && !isDenial
	isProof := reply.IsProof(set.Type) && !answersANY
	// A wildcard's proof has a TTL of its own. Everything else ends with the link (RFC 2308 §3, RFC 9077).
	if !isProof || isDenial || l.Stale {
		set.TTL = l.TTL
	}
	switch {
	case isProof:
		b.addProof(set)
	case isDenial:
		b.answer.Authority = appendNew(b.answer.Authority, set)
	default:
		b.answer.Records = appendNew(b.answer.Records, set)
	}
}

// addProof lets an owner have two NSEC records only at a zone cut, where one is the parent's and one the child's.
func (b *builder) addProof(set wire.RRset) {
	for i, have := range b.answer.Authority {
		if have.Name != set.Name || have.Type != set.Type || dnssec.IsApexProof(&have) != dnssec.IsApexProof(&set) {
			continue
		}
		if string(have.Data) != string(set.Data) {
			b.answer.Authority[i] = set
			b.inconsistent = true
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

func (b *builder) finish() {
	b.answer.Authentic = b.answer.Security == wire.Secure && !b.inconsistent
	if b.inconsistent {
		b.answer.Reuse = 0
	}
}
