package store

import (
	"math"
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// Proofs is the secure records that can answer questions which they were not fetched for.
type Proofs struct{ view *View }

// Proofs returns those of the view.
func (v *View) Proofs() Proofs { return Proofs{v} }

// subtreeKey holds a secure NXDOMAIN or DNAME: either decides every name below its owner.
func subtreeKey(name wire.Name) cache.Key { return cache.Key{Name: name, Kind: cache.KindProof} }

func proofKey(name wire.Name, t wire.Type) cache.Key {
	return cache.Key{Name: name, Type: t, Kind: cache.KindProof}
}

// usesDenials is false in a private partition of the cache, because there is only one index of denials.
func (p Proofs) usesDenials() bool {
	return !p.view.Store.NoAggressiveNSEC && p.view.Policy.Partition() == 0
}

// Synthesise answers q from them.
func (p Proofs) Synthesise(q Question, how Reading) (Link, bool) {
	top := p.view.Policy.Ceiling(q.Home())
	if !q.Checked() || top == "" { // RFC 8198 §5: CD asks for what the servers say
		return Link{}, false
	}
	e, ok := p.fromAncestor(q, top)
	if !ok && p.usesDenials() && !q.Subnet.IsValid() {
		e, ok = p.fromDenials(q, top, how)
	}
	if !ok {
		return Link{}, false
	}
	p.view.Store.Counters.Synthesised.Add(1)
	e.Lifetime = 0 // never due: it is not this name's own
	return Link{Entry: e}, true
}

// fromAncestor applies an NXDOMAIN cut (RFC 8020) or a DNAME.
func (p Proofs) fromAncestor(q Question, top wire.Name) (cache.Entry, bool) {
	for name := q.Name; name.Below(top); name = name.Parent() {
		e, ok := p.view.cache().fresh(subtreeKey(name))
		if !ok {
			continue
		}
		if e.Origin == cache.OriginNXDomain {
			e.Name = q.Name
			e.Type = q.Type
			return e, true
		}
		if name != q.Name {
			e.Type = wire.TypeDNAME
			return Redirect(q.Name, e), true
		}
	}
	return cache.Entry{}, false
}

// fromDenials is the aggressive use of NSEC and NSEC3 (RFC 8198).
func (p Proofs) fromDenials(q Question, top wire.Name, how Reading) (cache.Entry, bool) {
	denials := p.view.Store.Cache
	zone, sample, ok := denials.DenialZone(q.Home(), top)
	needsHashing := sample.Type == wire.TypeNSEC3
	switch {
	case !ok, q.Type == wire.TypeANY, q.Type == wire.TypeRRSIG:
		return cache.Entry{}, false
	case needsHashing && how == Quickly:
		return cache.Entry{}, false
	}
	proof := dnssec.NewProof(zone, []wire.RRset{sample.RRset}, p.view.Crypto)
	proof.DrawFrom(func(owner wire.Name) (wire.RRset, bool) {
		e, ok := denials.DenialBefore(zone, owner)
		return e.RRset, ok
	})
	e, ok := p.fromProof(q, zone, proof)
	e.Protocol = sample.Protocol
	if ok && needsHashing {
		p.view.Put(q, &Link{Entry: e}) // so that a repeat is a plain hit
	}
	return e, ok
}

func (p Proofs) fromProof(q Question, zone wire.Name, proof *dnssec.Proof) (cache.Entry, bool) {
	e := cache.Entry{RRset: wire.RRset{Name: q.Name, Type: q.Type, TTL: math.MaxUint32}, Security: wire.Secure}
	switch {
	case proof.NoData(q.Name, q.Type).Security == wire.Secure:
		e.Origin = cache.OriginNoData
	case proof.NameError(q.Name).Security == wire.Secure:
		e.Origin = cache.OriginNXDomain
	default:
		return p.fromWildcard(q, proof)
	}
	soa, ok := p.view.cache().fresh(proofKey(zone, wire.TypeSOA))
	return withProof(e, append([]wire.RRset{soa.RRset}, proof.Used()...)), ok
}

func (p Proofs) fromWildcard(q Question, proof *dnssec.Proof) (cache.Entry, bool) {
	wildcard, ok := proof.SourceOfSynthesis(q.Name)
	if !ok || q.Type == wire.TypeNSEC {
		return cache.Entry{}, false
	}
	e, ok := p.view.cache().fresh(proofKey(wildcard, q.Type))
	if !ok && followsAliases(q.Type) {
		e, ok = p.view.cache().fresh(proofKey(wildcard, wire.TypeCNAME))
	}
	e.Name = q.Name
	e.Age = 0
	return withProof(e, proof.Used()), ok
}

// IsSignedOnline reports whether e's proof comes from a server that signs as it answers (RFC 4470). Such a
// proof is true of one question only, every record of it, whatever it seems to say of others.
func IsSignedOnline(e *cache.Entry) bool {
	return slices.ContainsFunc(e.Extra, func(set wire.RRset) bool { return dnssec.IsMinimallyCovering(&set) })
}

// Keep stores what a secure entry can say about other names.
func (p Proofs) Keep(e *cache.Entry, grounds validate.Grounds) {
	if e.TTL == 0 || IsSignedOnline(e) {
		return
	}
	isDNAME := e.Type == wire.TypeDNAME && len(e.Data) > 0
	if e.Origin == cache.OriginNXDomain || isDNAME {
		p.view.cache().put(subtreeKey(e.Name), *e)
	}
	if p.usesDenials() {
		p.keepParts(e, grounds)
	}
}

func (p Proofs) keepParts(e *cache.Entry, grounds validate.Grounds) {
	part := func(set wire.RRset) cache.Entry {
		set.TTL = e.TTL // no longer than the SOA allows (RFC 9077)
		return cache.Entry{RRset: set, Origin: cache.OriginAnswer, Security: wire.Secure, Protocol: e.Protocol}
	}
	if grounds.Wildcard != "" && e.Type != 0 && e.Type != wire.TypeNSEC { // those two types' keys mean something else
		p.view.cache().put(proofKey(grounds.Wildcard, e.Type), part(e.RRset))
	}
	for _, set := range e.Extra {
		if set.Type == wire.TypeSOA {
			p.view.cache().put(proofKey(grounds.Signer, wire.TypeSOA), part(set))
		} else if dnssec.Reusable(&set) {
			p.view.Store.Cache.PutDenial(grounds.Signer, part(set))
		}
	}
}
