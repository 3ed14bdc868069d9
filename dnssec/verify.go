package dnssec

import (
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// maxChecksPerSet bounds the pairs of signature and key tried for one RRset.
const maxChecksPerSet = 8

// Verifier checks signatures at one moment, against one budget.
type Verifier struct {
	Now    time.Time
	Budget *Budget // required
	// RejectSHA1 treats algorithms 5 and 7 as unknown, which makes their zones insecure (RFC 9905).
	RejectSHA1 bool
	// Memo, which may be nil, saves work and changes no verdict.
	Memo *Memo
}

// Signature describes the signature that made an RRset secure.
type Signature struct {
	// TTL is the lower of the set's and the signed one, and Remaining the seconds
	// until the signature expires. The set may be kept no longer than either (RFC 4035 §5.3.3).
	TTL, Remaining uint32
	// Wildcard is the name that the set was expanded from, or zero. If there
	// is one, the set is secure only together with Proof.Wildcard.
	Wildcard wire.Name
}

func (v Verifier) supports(algorithm uint8) bool {
	sha1 := algorithm == dns.RSASHA1 || algorithm == dns.RSASHA1NSEC3SHA1
	if sha1 && v.RejectSHA1 {
		return false
	}
	return knownAlgorithm(algorithm)
}

// Verify looks for a valid signature on set by one of keys, the trusted DNSKEY set of a zone.
func (v Verifier) Verify(set, keys *wire.RRset) (Signature, *wire.Error) {
	var usable []dnskey
	for rdata := range keys.Data.All {
		if key := dnskey(rdata); key.signsZone() && !key.revoked() {
			usable = append(usable, key)
		}
	}
	return v.verifyBy(set, keys.Name, usable)
}

// VerifyAnswer is Verify for a set that a client asked for, and that will not be used as a proof.
// That may be a wildcard's copy of an NSEC record (RFC 4592 §4.7).
func (v Verifier) VerifyAnswer(set, keys *wire.RRset) (Signature, *wire.Error) {
	if set.Type != wire.TypeNSEC || !FromWildcard(set) {
		return v.Verify(set, keys)
	}
	sig, _ := parseRRSIG(set.Sigs.First())
	original := *set
	original.Name = sig.source(set.Name)
	found, err := v.Verify(&original, keys)
	if original.Name != set.Name {
		found.Wildcard = original.Name
	}
	return found, err
}

func (v Verifier) verifyBy(set *wire.RRset, zone wire.Name, keys []dnskey) (Signature, *wire.Error) {
	if len(set.Sigs) == 0 {
		return Signature{}, Unsigned(set, zone)
	}
	check := setCheck{verifier: v, set: set, zone: zone, keys: map[uint32][]dnskey{}}
	for _, key := range keys {
		id := keyID(key.tag(), key.algorithm())
		check.keys[id] = append(check.keys[id], key)
	}
	for rdata := range set.Sigs.All {
		if sig, ok := parseRRSIG(rdata); ok && check.accepts(&sig) {
			return v.describe(&sig, set), nil
		}
	}
	if check.fault == nil {
		return Signature{}, wire.Errorf(wire.CodeBogus,
			"no signature on %s %s is one that %s could have made", set.Name, set.Type, zoneText(zone))
	}
	return Signature{}, check.fault
}

// Unsigned is the error for a set that has no signature although zone is signed.
func Unsigned(set *wire.RRset, zone wire.Name) *wire.Error {
	return wire.Errorf(wire.CodeSignaturesMissing,
		"%s %s came without a signature, although %s is signed", set.Name, set.Type, zoneText(zone))
}

func (v Verifier) describe(sig *rrsig, set *wire.RRset) Signature {
	s := Signature{TTL: min(set.TTL, sig.ttl), Remaining: uint32(secondsUntil(sig.expiration, v.Now))}
	if source := sig.source(set.Name); source != set.Name {
		s.Wildcard = source
	}
	return s
}

func keyID(tag uint16, algorithm uint8) uint32 { return uint32(tag)<<8 | uint32(algorithm) }

// setCheck is the search for one good signature on a set. It keeps the most telling fault.
type setCheck struct {
	verifier Verifier
	set      *wire.RRset
	zone     wire.Name
	keys     map[uint32][]dnskey
	checks   int
	fault    *wire.Error
}

func (c *setCheck) accepts(sig *rrsig) bool {
	if !c.plausible(sig) {
		return false
	}
	keys := c.keys[keyID(sig.tag, sig.algorithm)]
	if keys == nil {
		if c.fault == nil {
			c.fault = wire.Errorf(wire.CodeKeyMissing, "%s %s is signed by key %d, which is not a trusted key of %s",
				c.set.Name, c.set.Type, sig.tag, zoneText(c.zone))
		}
		return false
	}
	if err := sig.checkTime(c.set, c.verifier.Now); err != nil {
		c.fault = err
		return false
	}
	return c.matches(sig, keys)
}

// plausible applies the tests of RFC 4035 §5.3.1 that need no key.
func (c *setCheck) plausible(sig *rrsig) bool {
	if sig.covered != c.set.Type || sig.signer != c.zone {
		return false
	}
	if !maySign(c.zone, c.set) || !c.verifier.supports(sig.algorithm) {
		return false
	}
	if labels := int(sig.labels); labels > c.set.Name.Labels() || labels < c.zone.Labels() {
		return false
	}
	return expandable(c.set.Type) || sig.source(c.set.Name) == c.set.Name
}

// expandable is false for the types that prove things about their owner,
// which a wildcard's copy must not do (RFC 4592 §4).
func expandable(t wire.Type) bool {
	switch t {
	case wire.TypeNSEC, wire.TypeNSEC3, wire.TypeDS, wire.TypeSOA, wire.TypeDNAME:
		return false
	}
	return true
}

// spendCheck charges one check to the set's own limit and then, if that allows it, to the budget.
func (c *setCheck) spendCheck() bool {
	c.checks++
	if c.checks > maxChecksPerSet {
		return false
	}
	return c.verifier.Budget.spendCheck()
}

func (c *setCheck) matches(sig *rrsig, keys []dnskey) bool {
	for _, key := range keys {
		if !c.spendCheck() {
			c.fault = wire.Errorf(wire.CodeBogus, "validating %s %s in %s takes too many signature checks",
				c.set.Name, c.set.Type, zoneText(c.zone))
			return false
		}
		if c.verifier.Memo.check(key, sig, c.set) {
			return true
		}
		c.verifier.Budget.failures.Add(1)
	}
	c.fault = wire.Errorf(wire.CodeBogus,
		"the signature on %s %s does not match its data; it was altered on the way, or %s is signed wrongly",
		c.set.Name, c.set.Type, zoneText(c.zone))
	return false
}
