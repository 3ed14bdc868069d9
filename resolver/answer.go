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
}

func failedAnswer(security wire.Security, err *wire.Error) Answer {
	return Answer{Rcode: wire.ServFail, Security: security, Err: err}
}

// source finds the entry for one link of a chain, or says that it cannot.
type source func(question) (link, bool)

// link is an entry and, if it was tailored to a subnet, the length of its scope.
type link struct {
	cache.Entry
	scope int
}

// chase follows aliases from q's name. It returns false if find does.
func (t *task) chase(q Query, find source) (Answer, bool) {
	a := Answer{Security: wire.Secure, TTL: math.MaxUint32, Reuse: math.MaxUint32}
	for name, aliases := q.Name, 0; aliases <= maxAliases; aliases++ {
		step := t.res.questionAbout(name, q)
		if t.policy.tailors(step) {
			step.subnet, a.Reuse = coarsen(q.Subnet), 0
		}
		l, ok := find(step)
		switch {
		case !ok:
			return Answer{}, false
		case l.Origin == cache.OriginFailure, l.Security == wire.Bogus && step.checked:
			return failedAnswer(l.Security, l.Err), true
		}
		a.add(&l, t.res.reuseFor(&l.Entry))
		if !isAlias(&l.Entry) || q.Type == wire.TypeCNAME || q.Type == wire.TypeANY {
			a.Authentic = a.Security == wire.Secure
			return t.policy.applySentinel(q, a), true
		}
		if name = l.Target(); wire.Find(a.Records, name, wire.TypeCNAME) != nil {
			return failedAnswer(wire.Indeterminate, wire.Errorf(wire.CodeOther, "the aliases of %s form a loop at %s", q.Name, name)), true
		}
	}
	t.counters.limits[LimitAliases].Add(1)
	return failedAnswer(wire.Indeterminate, wire.Errorf(wire.CodeOther, "%s leads through more than %d aliases", q.Name, maxAliases)), true
}

// questionAbout returns what q asks of one name in its chain.
func (r *Resolver) questionAbout(name wire.Name, q Query) question {
	return ask(name, q.Type, !q.CheckingDisabled && !r.cfg.NoValidation)
}

func isAlias(e *cache.Entry) bool { return e.Type == wire.TypeCNAME && len(e.Data) > 0 }

func (a *Answer) add(l *link, reuse uint32) {
	a.TTL, a.Reuse, a.Scope = min(a.TTL, l.TTL), min(a.Reuse, reuse), max(a.Scope, l.scope)
	if a.Security != wire.Bogus && (l.Security == wire.Bogus || l.Security < a.Security) {
		a.Security = l.Security
	}
	if a.Err == nil {
		a.Err = l.Err
	}
	for i, set := range l.Extra {
		section := &a.Authority
		if l.Origin == cache.OriginAnswer && (!reply.IsProof(set.Type) || l.Type == wire.TypeANY && i == 0) {
			section = &a.Records
		}
		if set.TTL = l.TTL; wire.Find(*section, set.Name, set.Type) == nil || reply.IsProof(set.Type) && !holds(*section, &set) {
			*section = append(*section, set)
		}
	}
	a.conclude(&l.Entry)
}

// holds tells apart the two NSEC records that a zone cut has under one name.
func holds(sets []wire.RRset, set *wire.RRset) bool {
	for i := range sets {
		if sets[i].Name == set.Name && string(sets[i].Data) == string(set.Data) {
			return true
		}
	}
	return false
}

func (a *Answer) conclude(e *cache.Entry) {
	switch {
	case len(e.Data) > 0:
		a.Records = append(a.Records, e.RRset)
	case e.Origin == cache.OriginNXDomain:
		a.Rcode = wire.NXDomain
	case e.Origin == cache.OriginNoData:
		if a.Compact = dnssec.IsCompactDenial(e.Name, e.Extra); a.Compact {
			a.Rcode = wire.NXDomain
		}
	case e.Type == wire.TypeCNAME: // a DNAME whose result is too long (RFC 6672 §2.2)
		a.Rcode = wire.YXDomain
	}
}
