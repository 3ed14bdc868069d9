package store

import (
	"math"
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

// EntryFor returns the entry that an answer or a denial makes, before any validation.
func (s *Store) EntryFor(q wire.Question, r *reply.Reply) cache.Entry {
	if r.Denies() {
		return s.denialEntry(q, r)
	}
	return s.recordsEntry(r)
}

// recordsEntry keeps proofs only for a wildcard, and only its own zone's. Others are for where an alias leads.
func (s *Store) recordsEntry(r *reply.Reply) cache.Entry {
	e := cache.Entry{RRset: *r.Data, Origin: cache.OriginAnswer}
	e.TTL = s.ClampTTL(e.TTL)
	if !dnssec.FromWildcard(r.Data) {
		return e
	}
	signers := dnssec.Signers(r.Data)
	isSigner := func(zone wire.Name) bool { return slices.Contains(signers, zone) }
	var proofs []wire.RRset
	for _, set := range r.Proofs {
		unsignedOwn := len(set.Sigs) == 0 && slices.ContainsFunc(signers, set.Name.Within)
		if unsignedOwn || slices.ContainsFunc(dnssec.Signers(&set), isSigner) {
			set.TTL = s.ClampTTL(set.TTL)
			proofs = append(proofs, set)
		}
	}
	return withProof(e, proofs)
}

func (s *Store) denialEntry(q wire.Question, r *reply.Reply) cache.Entry {
	e := cache.Entry{RRset: wire.RRset{Name: q.Name, Type: q.Type, TTL: r.NegativeTTL}, Origin: cache.OriginNoData}
	if r.Kind == reply.NXDomain {
		e.Origin = cache.OriginNXDomain
	}
	evidence := make([]wire.RRset, 0, 1+len(r.Proofs))
	switch {
	case r.SOA != nil:
		evidence = append(evidence, *r.SOA)
	case r.Proofs != nil:
		e.TTL = math.MaxUint32
	case r.NegativeTTL == 0:
		return e // RFC 2308 §5
	}
	evidence = append(evidence, r.Proofs...)
	for i := range evidence {
		evidence[i].TTL = clamp(evidence[i].TTL, s.MinNegativeTTL, max(s.MaxTTL, s.MaxNegativeTTL))
	}
	e.TTL = clamp(e.TTL, s.MinNegativeTTL, s.MaxNegativeTTL)
	return withProof(e, evidence)
}

// ServersEntry returns the entry for a reply's NS set and its glue. It lasts no longer than the glue, nor than limit.
func (s *Store) ServersEntry(r *reply.Reply, origin cache.Origin, limit uint32) cache.Entry {
	e := cache.Entry{RRset: *r.NS, Extra: r.Glue, Origin: origin}
	for _, addresses := range r.Glue {
		e.TTL = min(e.TTL, addresses.TTL)
	}
	e.TTL = min(s.ClampTTL(max(e.TTL, MinDelegationTTL)), limit)
	e.Sigs = nil
	return e
}

// withProof gives e the sets that prove it. It then lasts no longer than any of them.
func withProof(e cache.Entry, sets []wire.RRset) cache.Entry {
	for i := range sets {
		e.TTL = min(e.TTL, sets[i].TTL)
	}
	e.Extra = sets
	return e
}

// Redirect turns the entry of a DNAME into that of the CNAME which it implies for name (RFC 6672 §3.1).
func Redirect(name wire.Name, dname cache.Entry) cache.Entry {
	e := dname
	e.RRset = wire.RRset{Name: name, Type: wire.TypeCNAME, TTL: dname.TTL}
	e.Extra = []wire.RRset{dname.RRset}
	if target, fits := name.Rebase(dname.Name, dname.Target()); fits {
		e.Data = e.Data.Add([]byte(target))
	}
	return e
}

// Wrap makes e fit under the key of another type, by moving its set to the front of Extra.
// An answer to ANY is kept so, and an alias that came for a type which does not follow aliases.
func Wrap(t wire.Type, e cache.Entry) cache.Entry {
	e.Extra = append([]wire.RRset{e.RRset}, e.Extra...)
	e.RRset = wire.RRset{Name: e.Name, Type: t, TTL: e.TTL}
	return e
}

// unwrapAlias undoes Wrap for an alias, and leaves other entries as they are.
func unwrapAlias(e cache.Entry) cache.Entry {
	if len(e.Data) > 0 || len(e.Extra) == 0 || e.Extra[0].Type != wire.TypeCNAME {
		return e
	}
	ttl := e.TTL
	e.RRset = e.Extra[0]
	e.TTL = ttl
	e.Extra = e.Extra[1:]
	return e
}
