package server

import (
	"slices"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// maxUnprovenANY is the most bytes in a reply to ANY for an address that may be forged. A larger one is truncated.
const maxUnprovenANY = 256

// followAny adds a name's addresses and MX records to the one set that answers ANY (RFC 8482). Java's JNDI asks
// that way when a program wants several types. Each is looked up by itself, since many servers give only one.
func (in *answering) followAny(q resolver.Query) (result, bool) {
	all, ok := in.follow(q)
	if !ok || !in.isPlainAnswer(&all, q.Name) {
		return all, ok
	}
	all.answer.Records = slices.Clone(all.answer.Records)
	for _, t := range [...]wire.Type{wire.TypeA, wire.TypeAAAA, wire.Type(dns.TypeMX)} {
		if wire.Find(all.answer.Records, q.Name, t) != nil {
			continue
		}
		q.Type = t
		more, ok := in.follow(q)
		// A mailer that is shown no MX record delivers to the address, so that one must not be left out by mistake.
		lacksMX := more.answer.Rcode == wire.ServFail && uint16(t) == dns.TypeMX
		switch {
		case !ok && !in.recurse:
			all.answer.Reuse = 0
		case !ok, lacksMX, in.decision.Blocked():
			return more, ok
		default:
			all.addSet(&more, q.Question)
		}
	}
	return all, true
}

// isPlainAnswer is true of records of the name itself, other than an alias, that no list has had a hand in.
func (in *answering) isPlainAnswer(r *result, name wire.Name) bool {
	isAlias := wire.Find(r.answer.Records, name, wire.TypeCNAME) != nil
	return len(r.answer.Records) > 0 && !isAlias && !in.decision.Blocked()
}

// addSet takes from more the set that answers q, if there is one.
func (r *result) addSet(more *result, q wire.Question) {
	r.answer.Reuse = min(r.answer.Reuse, more.answer.Reuse)
	set := wire.Find(more.answer.Records, q.Name, q.Type)
	if set == nil {
		return
	}
	if more.source != r.source {
		r.answer.Reuse = 0 // only some of its TTLs count down
	}
	r.answer.Records = append(r.answer.Records, *set)
	r.answer.Authentic = r.answer.Authentic && more.answer.Authentic
	r.answer.Scope = max(r.answer.Scope, more.answer.Scope)
	if more.answer.Stale {
		r.answer.Err = more.answer.Err
	}
}
