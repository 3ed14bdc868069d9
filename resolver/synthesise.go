package resolver

import (
	"math"
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// subtreeKey holds a secure NXDOMAIN or DNAME: either decides every name below its owner.
func subtreeKey(name wire.Name) cache.Key { return cache.Key{Name: name, Kind: cache.KindProof} }

func proofKey(name wire.Name, t wire.Type) cache.Key {
	return cache.Key{Name: name, Type: t, Kind: cache.KindProof}
}

// synthesise answers q from secure records that were fetched for other questions.
func (t *task) synthesise(q question) (link, bool) {
	top := t.policy.ceiling(q.home())
	if !q.checked() || top == "" { // RFC 8198 §5: CD asks for what the servers say
		return link{}, false
	}
	e, ok := t.fromAncestor(q, top)
	if !ok && !t.cfg.NoAggressiveNSEC && !q.subnet.IsValid() {
		e, ok = t.fromDenials(q, top)
	}
	if ok {
		t.counters.synthesised.Add(1)
	}
	e.Lifetime = 0 // never due: it is not this name's own
	return link{Entry: e}, ok
}

// fromAncestor applies an NXDOMAIN cut (RFC 8020) or a DNAME.
func (t *task) fromAncestor(q question, top wire.Name) (cache.Entry, bool) {
	for name := q.Name; name.Below(top); name = name.Parent() {
		e, ok := t.cache.Fresh(subtreeKey(name))
		switch {
		case !ok:
		case e.Origin == cache.OriginNXDomain:
			e.Name = q.Name
			e.Type = q.Type
			return e, true
		case name != q.Name:
			e.Type = wire.TypeDNAME
			return redirect(q.Name, e), true
		}
	}
	return cache.Entry{}, false
}

// fromDenials is the aggressive use of NSEC and NSEC3 (RFC 8198).
func (t *task) fromDenials(q question, top wire.Name) (cache.Entry, bool) {
	zone, sample, ok := t.cache.DenialZone(q.home(), top)
	needsHashing := sample.Type == wire.TypeNSEC3
	switch {
	case !ok, q.Type == wire.TypeANY, q.Type == wire.TypeRRSIG:
		return cache.Entry{}, false
	case needsHashing && t.mode.mustBeQuick():
		return cache.Entry{}, false
	}
	proof := dnssec.NewProof(zone, []wire.RRset{sample.RRset}, &t.budget.crypto)
	proof.DrawFrom(func(owner wire.Name) (wire.RRset, bool) {
		e, ok := t.cache.DenialBefore(zone, owner)
		return e.RRset, ok
	})
	e, ok := t.fromProof(q, zone, proof)
	e.Protocol = sample.Protocol
	if ok && needsHashing {
		t.store(q, &link{Entry: e}) // so that a repeat is a plain hit
	}
	return e, ok
}

func (t *task) fromProof(q question, zone wire.Name, proof *dnssec.Proof) (cache.Entry, bool) {
	e := cache.Entry{RRset: wire.RRset{Name: q.Name, Type: q.Type, TTL: math.MaxUint32}, Security: wire.Secure}
	switch {
	case proof.NoData(q.Name, q.Type).Security == wire.Secure:
		e.Origin = cache.OriginNoData
	case proof.NameError(q.Name).Security == wire.Secure:
		e.Origin = cache.OriginNXDomain
	default:
		return t.fromWildcard(q, proof)
	}
	soa, ok := t.cache.Fresh(proofKey(zone, wire.TypeSOA))
	return withProof(e, append([]wire.RRset{soa.RRset}, proof.Used()...)), ok
}

func (t *task) fromWildcard(q question, proof *dnssec.Proof) (cache.Entry, bool) {
	wildcard, ok := proof.SourceOfSynthesis(q.Name)
	if !ok || q.Type == wire.TypeNSEC {
		return cache.Entry{}, false
	}
	e, ok := t.cache.Fresh(proofKey(wildcard, q.Type))
	if !ok && followsAliases(q.Type) {
		e, ok = t.cache.Fresh(proofKey(wildcard, wire.TypeCNAME))
	}
	e.Name = q.Name
	e.Age = 0
	return withProof(e, proof.Used()), ok
}

// isMadeUp reports whether e's proof comes from a server that signs as it answers. Such a
// proof is true of one question only, every record of it, whatever it seems to say of others.
func isMadeUp(e *cache.Entry) bool {
	return slices.ContainsFunc(e.Extra, func(set wire.RRset) bool { return dnssec.MadeUp(&set) })
}

// keepForSynthesis stores what a secure entry can say about other names.
func (t *task) keepForSynthesis(e *cache.Entry, grounds validate.Grounds) {
	if e.TTL == 0 || isMadeUp(e) {
		return
	}
	isDNAME := e.Type == wire.TypeDNAME && len(e.Data) > 0
	if e.Origin == cache.OriginNXDomain || isDNAME {
		t.cache.Put(subtreeKey(e.Name), *e)
	}
	if t.cfg.NoAggressiveNSEC {
		return
	}
	part := func(set wire.RRset) cache.Entry {
		set.TTL = e.TTL // no longer than the SOA allows (RFC 9077)
		return cache.Entry{RRset: set, Origin: cache.OriginAnswer, Security: wire.Secure, Protocol: e.Protocol}
	}
	if grounds.Wildcard != "" && e.Type != 0 && e.Type != wire.TypeNSEC { // those two types' keys mean something else
		t.cache.Put(proofKey(grounds.Wildcard, e.Type), part(e.RRset))
	}
	for _, set := range e.Extra {
		if set.Type == wire.TypeSOA {
			t.cache.Put(proofKey(grounds.Signer, wire.TypeSOA), part(set))
		} else if dnssec.Reusable(&set) {
			t.cache.PutDenial(grounds.Signer, part(set))
		}
	}
}
