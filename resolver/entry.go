package resolver

import (
	"math"
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

// maxNegativeTTL is within the one to three hours of RFC 2308 §5, in seconds.
const maxNegativeTTL = 3 * 3600

// conclude turns the final reply from a server of zone into a link, validated if q asks for that.
// If it fails, it reports whether another server might do better.
func (t *task) conclude(zone wire.Name, q question, r *upstream.Response) (l link, blameServer bool) {
	e := t.entryFor(q, r)
	if q.checked() {
		blameServer = t.validate(zone, q, &e)
	}
	if r.Unconfirmed && e.Security != wire.Secure {
		e.TTL = min(e.TTL, minFailureTTL)
	}
	switch {
	case e.Security == wire.Indeterminate:
		return failure(e.Err), blameServer
	case r.Reply.Kind == reply.DNAME:
		e = redirect(q.Name, e)
	case q.Type == wire.TypeANY && r.Reply.Kind == reply.Answer && e.Type != wire.TypeCNAME:
		e.Extra = append([]wire.RRset{e.RRset}, e.Extra...)
		e.RRset = wire.RRset{Name: q.Name, Type: q.Type, TTL: e.TTL}
	}
	return link{Entry: e, scope: min(r.Scope, longestSubnet(q.subnet)), hearsay: r.Reply.LaterTargets}, blameServer
}

func (t *task) entryFor(q question, r *upstream.Response) cache.Entry {
	var e cache.Entry
	if r.Reply.Denies() {
		e = t.denialEntry(q, &r.Reply)
	} else {
		e = t.recordsEntry(&r.Reply)
	}
	e.Protocol = r.Protocol
	return e
}

// recordsEntry keeps proofs only for a wildcard, and only its own zone's. Others are for where an alias leads.
func (t *task) recordsEntry(r *reply.Reply) cache.Entry {
	e := cache.Entry{RRset: *r.Data, Origin: cache.OriginAnswer}
	e.TTL = t.cfg.clampTTL(e.TTL)
	if r.Proofs == nil || !dnssec.FromWildcard(r.Data) {
		return e
	}
	signers := dnssec.Signers(r.Data)
	isSigner := func(zone wire.Name) bool { return slices.Contains(signers, zone) }
	var proofs []wire.RRset
	for _, set := range r.Proofs {
		unsignedOwn := len(set.Sigs) == 0 && slices.ContainsFunc(signers, set.Name.Within)
		if unsignedOwn || slices.ContainsFunc(dnssec.Signers(&set), isSigner) {
			set.TTL = t.cfg.clampTTL(set.TTL)
			proofs = append(proofs, set)
		}
	}
	return withProof(e, proofs)
}

func (t *task) denialEntry(q question, r *reply.Reply) cache.Entry {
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
		evidence[i].TTL = t.cfg.clampTTL(evidence[i].TTL)
	}
	e.TTL = t.cfg.clampTTL(min(e.TTL, maxNegativeTTL))
	return withProof(e, evidence)
}

// withProof gives e the sets that prove it. It then lasts no longer than any of them.
func withProof(e cache.Entry, sets []wire.RRset) cache.Entry {
	for i := range sets {
		e.TTL = min(e.TTL, sets[i].TTL)
	}
	e.Extra = sets
	return e
}

// redirect turns the entry of a DNAME into that of the CNAME which it implies for name (RFC 6672 §3.1).
func redirect(name wire.Name, dname cache.Entry) cache.Entry {
	e := dname
	e.RRset = wire.RRset{Name: name, Type: wire.TypeCNAME, TTL: dname.TTL}
	e.Extra = []wire.RRset{dname.RRset}
	if target, fits := name.Rebase(dname.Name, dname.Target()); fits {
		e.Data = e.Data.Add([]byte(target))
	}
	return e
}
