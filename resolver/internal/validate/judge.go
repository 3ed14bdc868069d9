package validate

import (
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

// maxSigners bounds the zones tried for an entry whose signatures name several.
const maxSigners = 2

// maxUnverifiableTTL is the seconds for which an answer is kept that no validator could check.
const maxUnverifiableTTL = 30

// judgement is the judging of one entry.
type judgement struct {
	validator *Validator
	q         wire.Question
	e         *cache.Entry
	// subject is the name whose zone must have signed the entry.
	subject wire.Name
	grounds Grounds
}

// Judge validates e, which a server of zone gave for q. It sets the entry's Security and Err,
// lowers its TTLs to what the signatures allow, and drops proofs that are not its own.
func (v *Validator) Judge(zone wire.Name, q wire.Question, e *cache.Entry) Grounds {
	j := judgement{validator: v, q: q, e: e, subject: Home(q)}
	if e.Name != q.Name {
		j.subject = e.Name // a DNAME
	}
	j.run(zone)
	return j.grounds
}

func (j *judgement) run(zone wire.Name) {
	if bypassed := j.bypassedAnchor(); bypassed != "" {
		const text = "%s has a trust anchor, but the %s record of %s redirects it from above"
		j.reject(wire.Errorf(wire.CodeBogus, text, ZoneText(bypassed), j.e.Type, j.e.Name))
		return
	}
	anchor := j.validator.Anchors.AnchorFor(j.subject)
	if j.deniesAnchor(zone, anchor) {
		anchor = j.validator.Anchors.AnchorFor(anchor.Parent())
	}
	if anchor == "" {
		j.e.Security = wire.Insecure
		return
	}
	if j.e.Type == wire.TypeRRSIG && !j.isDenial() { // signatures are not themselves signed
		j.e.Security = wire.Insecure
		j.e.TTL = min(j.e.TTL, maxUnverifiableTTL)
		return
	}
	if !zone.Below(anchor) || !j.subject.Within(zone) {
		zone = anchor
	}
	cut := j.validator.Cut(zone)
	if cut.Security != wire.Secure {
		j.inherit(&cut)
		return
	}
	highest := zone
	if StartsNoZone(&cut) { // a route's zone need not be a real one
		highest = anchor
	}
	signers := j.signers(highest)
	if len(signers) == 0 {
		j.judgeUnsigned(highest)
	}
	for _, signer := range signers {
		j.judgeSigned(zone, signer)
		if j.e.Security != wire.Bogus {
			return
		}
	}
}

func (j *judgement) isDenial() bool { return len(j.e.Data) == 0 }

// bypassedAnchor returns the anchor, if any, whose names an alias from a zone above would redirect.
// That is a DNAME, or a CNAME in place of a DS set; either would be cached as the anchored zone's word.
func (j *judgement) bypassedAnchor() wire.Name {
	isAlias := j.e.Name != j.q.Name || j.e.Type == wire.TypeCNAME
	if !isAlias {
		return ""
	}
	if anchor := j.validator.Anchors.AnchorFor(j.q.Name); anchor.Below(j.subject) {
		return anchor
	}
	return ""
}

// deniesAnchor reports whether a zone above an anchor says that the anchor's
// zone is gone, and it does seem to be. That denial is the upper zone's to prove.
func (j *judgement) deniesAnchor(zone, anchor wire.Name) bool {
	if j.e.Origin != cache.OriginNXDomain || !anchor.Below(zone) {
		return false
	}
	soa := reply.Enclosing(j.e.Extra, j.subject, wire.TypeSOA)
	if soa == nil || !anchor.Below(soa.Name) || len(soa.Sigs) == 0 {
		return false
	}
	if j.isAboutKeysOf(anchor) {
		return true
	}
	keys := j.validator.Source.Keys(anchor)
	return keys.Origin == cache.OriginNXDomain && !Failed(&keys)
}

func (j *judgement) isAboutKeysOf(zone wire.Name) bool {
	return j.q == wire.Question{Name: zone, Type: wire.TypeDNSKEY}
}

func (j *judgement) inherit(from *cache.Entry) {
	j.e.Security = from.Security
	j.e.Err = from.Err
}

func (j *judgement) reject(err *wire.Error) {
	j.e.Security = wire.Bogus
	j.e.Err = err
	j.grounds.BlameServer = true
}

// evidence returns the sets whose signatures the entry rests on.
func (j *judgement) evidence() []wire.RRset {
	if j.isDenial() {
		return j.e.Extra
	}
	return []wire.RRset{j.e.RRset}
}

// signers returns the zones that claim to have signed the entry and lie between highest and the subject.
func (j *judgement) signers(highest wire.Name) (signers []wire.Name) {
	for _, set := range j.evidence() {
		for _, signer := range dnssec.Signers(&set) {
			between := signer.Within(highest) && j.subject.Within(signer)
			if between && !slices.Contains(signers, signer) && len(signers) < maxSigners {
				signers = append(signers, signer)
			}
		}
	}
	return signers
}

// judgeUnsigned accepts the entry only below a proven insecure cut.
func (j *judgement) judgeUnsigned(zone wire.Name) {
	bottom := j.subject
	if soa := reply.Enclosing(j.e.Extra, bottom, wire.TypeSOA); soa != nil && j.isDenial() {
		bottom = soa.Name
	}
	last, lastSigned := j.validator.Descend(zone, bottom)
	switch {
	case last.Security == wire.Insecure || last.Security == wire.Indeterminate:
		j.inherit(&last)
		j.grounds.BlameServer = true // another server may yet send signatures
	case last.Security == wire.Bogus && last.Err.Code != wire.CodeSignaturesMissing:
		j.reject(last.Err)
	default:
		j.reject(j.whyUnsigned(lastSigned))
	}
}

// whyUnsigned names the first cause: a zone that has lost its keys sends no signatures either.
func (j *judgement) whyUnsigned(zone wire.Name) *wire.Error {
	if !j.isAboutKeysOf(zone) {
		if keys := j.validator.keys(zone); keys.Security == wire.Bogus && keys.Err.Code == wire.CodeKeyMissing {
			return keys.Err
		}
	} else if j.isDenial() {
		return noKeys(zone)
	}
	sets := j.evidence()
	if len(sets) == 0 {
		return wire.Errorf(wire.CodeDenialMissing, "%s is signed but denied %s without any proof", ZoneText(zone), j.q)
	}
	if len(sets[0].Sigs) == 0 {
		return dnssec.Unsigned(&sets[0], zone)
	}
	const text = "%s %s is signed in the name of another zone than %s"
	return wire.Errorf(wire.CodeBogus, text, sets[0].Name, sets[0].Type, ZoneText(zone))
}

func (j *judgement) judgeSigned(zone, signer wire.Name) {
	cut := j.validator.Cut(signer)
	switch {
	case cut.Security != wire.Secure:
		// Its DS query may have failed in an unsigned zone, where that does not matter.
		if cut.Security != wire.Insecure {
			if above, _ := j.validator.Descend(zone, signer.Parent()); above.Security == wire.Insecure {
				cut = above
			}
		}
		j.inherit(&cut)
		j.grounds.BlameServer = signer != zone
	case StartsNoZone(&cut):
		j.reject(wire.Errorf(wire.CodeBogus, "%s is signed in the name of %s, which is not a zone", j.q, signer))
	case j.isAboutKeysOf(signer):
		j.judgeKeys(&cut)
	default:
		j.judgeByKeys(signer)
	}
}
