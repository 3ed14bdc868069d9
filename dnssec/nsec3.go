package dnssec

import (
	"bytes"
	"crypto/sha1"
	"encoding/base32"
	"encoding/binary"
	"strings"

	"github.com/rootward/rootward/wire"
)

// MaxIterations is the most NSEC3 iterations that are computed; proofs with more are insecure (RFC 9276 §3.2).
const MaxIterations = 50

const (
	nsec3FixedLen = 5 // hash algorithm, flags, iterations and the salt's length
	nsec3SHA1     = 1 // the only hash algorithm
	nsec3OptOut   = 1 // the only flag
)

type hash = [sha1.Size]byte

type nsec3 struct {
	set         int // index into Proof.sets
	owner, next hash
	optOut      bool
	iterations  uint16
	salt        []byte
	types       bitmap
}

// parseNSEC3 refuses unknown hash algorithms and flags, as RFC 5155 §8.1 and §8.2 ask.
func parseNSEC3(owner wire.Name, rdata []byte) (r nsec3, ok bool) {
	if len(rdata) < nsec3FixedLen || rdata[0] != nsec3SHA1 || rdata[1] > nsec3OptOut {
		return r, false
	}
	saltEnd := nsec3FixedLen + int(rdata[4])
	if len(rdata) < saltEnd+1+sha1.Size || rdata[saltEnd] != sha1.Size {
		return r, false
	}
	ownerHash, ok := parseHashLabel(owner.FirstLabel())
	if !ok {
		return r, false
	}
	r = nsec3{
		owner:      ownerHash,
		next:       hash(rdata[saltEnd+1:]),
		optOut:     rdata[1] == nsec3OptOut,
		iterations: binary.BigEndian.Uint16(rdata[2:]),
		salt:       rdata[nsec3FixedLen:saltEnd],
		types:      rdata[saltEnd+1+sha1.Size:],
	}
	return r, r.types.wellFormed()
}

// parseHashLabel reads the first label of an NSEC3 record's owner.
func parseHashLabel(label string) (hash, bool) {
	// The decoder skips line breaks, and ToUpper turns some other letters into ASCII. Both take extra bytes.
	if len(label) != base32.HexEncoding.EncodedLen(sha1.Size) {
		return hash{}, false
	}
	decoded, err := base32.HexEncoding.DecodeString(strings.ToUpper(label))
	if err != nil || len(decoded) != sha1.Size {
		return hash{}, false
	}
	return hash(decoded), true
}

func (r *nsec3) hash(name wire.Name) hash {
	buf := make([]byte, 0, 2*wire.MaxNameLen)
	h := sha1.Sum(append(append(buf, name...), r.salt...))
	for range r.iterations {
		h = sha1.Sum(append(append(buf, h[:]...), r.salt...))
	}
	return h
}

func (r *nsec3) hashesLike(other *nsec3) bool {
	return r.iterations == other.iterations && bytes.Equal(r.salt, other.salt)
}

func (r *nsec3) covers(h hash) bool {
	afterOwner, beforeNext := bytes.Compare(r.owner[:], h[:]) < 0, bytes.Compare(h[:], r.next[:]) < 0
	if bytes.Compare(r.owner[:], r.next[:]) < 0 {
		return afterOwner && beforeNext
	}
	return afterOwner || beforeNext
}

// addNSEC3 keeps only records of one chain, so that each name is hashed once (RFC 5155 §8.2).
func (p *Proof) addNSEC3(set *wire.RRset) {
	r, ok := parseNSEC3(set.Name, set.Data.First())
	if !ok || set.Name.Parent() != p.zone {
		return
	}
	switch {
	case r.iterations > MaxIterations:
		p.tooCostly = true
	case p.nsec3 == nil || r.hashesLike(&p.nsec3[0]):
		r.set = len(p.sets)
		p.nsec3 = append(p.nsec3, r)
	}
}

func (p *Proof) spendHash() bool {
	if p.fetch != nil {
		return p.budget.spendCachedHash()
	}
	return p.budget.spendHash()
}

func (p *Proof) hashOf(name wire.Name) (hash, bool) {
	if h, ok := p.hashes[name]; ok {
		return h, true
	}
	if p.nsec3 == nil || !name.Within(p.zone) {
		return hash{}, false
	}
	if !p.spendHash() {
		p.overspent = true
		return hash{}, false
	}
	if p.hashes == nil {
		p.hashes = map[wire.Name]hash{}
	}
	h := p.nsec3[0].hash(name)
	p.hashes[name] = h
	if p.fetch != nil {
		owner, _ := p.zone.Child(base32.HexEncoding.EncodeToString(h[:]))
		p.draw(owner)
	}
	return h, true
}

func (p *Proof) findNSEC3(name wire.Name, test func(r *nsec3, h hash) bool) *nsec3 {
	h, ok := p.hashOf(name)
	for i := 0; ok && i < len(p.nsec3); i++ {
		if r := &p.nsec3[i]; test(r, h) {
			p.use(r.set)
			return r
		}
	}
	return nil
}

func (p *Proof) matchNSEC3(name wire.Name) *nsec3 {
	return p.findNSEC3(name, func(r *nsec3, h hash) bool { return r.owner == h })
}

// nsec3Absent checks that the span of some record holds name.
func (p *Proof) nsec3Absent(name wire.Name) outcome {
	if p.matchNSEC3(name) != nil {
		return unproven
	}
	switch r := p.findNSEC3(name, (*nsec3).covers); {
	case r == nil:
		return unproven
	case r.optOut:
		return unsignedSpan
	}
	return proven
}

// nsec3Encloser is the closest encloser proof of RFC 5155 §8.3.
func (p *Proof) nsec3Encloser(name wire.Name) (wire.Name, outcome) {
	if p.matchNSEC3(name) != nil {
		return "", unproven
	}
	for closer := name; closer.Below(p.zone) && !p.overspent; closer = closer.Parent() {
		if r := p.matchNSEC3(closer.Parent()); r != nil {
			if r.types.endsAuthority() {
				break
			}
			return closer.Parent(), p.nsec3Absent(closer)
		}
	}
	return "", unproven
}

func (p *Proof) nsec3NameError(name wire.Name) outcome {
	encloser, result := p.nsec3Encloser(name)
	if result == unproven || p.nsec3Absent(encloser.Wildcard()) == unproven {
		return unproven
	}
	return result
}

func (p *Proof) nsec3NoData(name wire.Name, t wire.Type) outcome {
	if r := p.matchNSEC3(name); r != nil {
		return r.types.denies(name, t)
	}
	encloser, result := p.nsec3Encloser(name)
	if result == unproven {
		return unproven
	}
	if t == wire.TypeDS && result == unsignedSpan { // RFC 5155 §8.6
		return result
	}
	switch r := p.matchNSEC3(encloser.Wildcard()); {
	case r != nil && r.types.denies(name, t) == proven: // §8.7
		return result
	case r == nil && result == unsignedSpan: // an empty non-terminal above unsigned delegations (erratum 3441)
		return result
	}
	return unproven
}
