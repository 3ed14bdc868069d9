package resolver

import (
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

// maxSigners bounds the zones tried for an entry whose signatures name several.
const maxSigners = 2

// validation is the judging of one entry. Its verdict is left in the entry.
type validation struct {
	task *task
	q    question
	e    *cache.Entry
	// subject is the name whose zone must have signed the entry.
	subject wire.Name
	// blameServer says that the fault lies in this reply rather than further up the chain.
	blameServer bool
}

// validate judges e, which a server of zone gave for q. If it is bogus, it reports whether another server might do better.
func (t *task) validate(zone wire.Name, q question, e *cache.Entry) (blameServer bool) {
	v := validation{task: t, q: q, e: e, subject: q.home()}
	if e.Name != q.Name {
		v.subject = e.Name // a DNAME
	}
	v.run(zone)
	if e.Security == wire.Insecure && len(e.Data) > 0 && len(e.Sigs) == 0 {
		e.Extra = nil
	}
	t.traceVerdict(e)
	return v.blameServer
}

func (v *validation) run(zone wire.Name) {
	if bypassed := v.bypassedAnchor(); bypassed != "" {
		v.reject(wire.Errorf(wire.CodeBogus, "%s has a trust anchor, but the %s record of %s redirects it from above", zoneText(bypassed), v.e.Type, v.e.Name))
		return
	}
	anchor := v.task.policy.anchorFor(v.subject)
	if v.deniesAnchor(zone, anchor) {
		anchor = v.task.policy.anchorFor(anchor.Parent())
	}
	if anchor == "" || v.e.Type == wire.TypeRRSIG && len(v.e.Data) > 0 { // signatures are not signed
		v.e.Security = wire.Insecure
		return
	}
	if !zone.Below(anchor) || !v.subject.Within(zone) {
		zone = anchor
	}
	cut := v.task.cut(zone)
	if cut.Security != wire.Secure {
		v.inherit(&cut)
		return
	}
	highest := zone
	if len(cut.Data) == 0 { // a route's zone need not be a real one
		highest = anchor
	}
	signers := v.signers(highest)
	if len(signers) == 0 {
		v.judgeUnsigned(highest)
	}
	for _, signer := range signers {
		if v.judgeSigned(zone, signer); v.e.Security != wire.Bogus {
			return
		}
	}
}

// bypassedAnchor returns the anchor, if any, whose names an alias from a zone above would redirect.
// That is a DNAME, or a CNAME in place of a DS set; either would be cached as the anchored zone's word.
func (v *validation) bypassedAnchor() wire.Name {
	if v.e.Name == v.q.Name && !isAlias(v.e) {
		return ""
	}
	if anchor := v.task.policy.anchorFor(v.q.Name); anchor.Below(v.subject) {
		return anchor
	}
	return ""
}

// deniesAnchor reports whether a zone above an anchor says that the anchor's
// zone is gone, and it does seem to be. That denial is the upper zone's to prove.
func (v *validation) deniesAnchor(zone, anchor wire.Name) bool {
	if v.e.Origin != cache.OriginNXDomain || anchor == "" || !anchor.Below(zone) {
		return false
	}
	if soa := reply.Enclosing(v.e.Extra, v.subject, wire.TypeSOA); soa == nil || !anchor.Below(soa.Name) || len(soa.Sigs) == 0 {
		return false
	}
	keys := ask(anchor, wire.TypeDNSKEY, true)
	if v.q == keys {
		return true
	}
	l := v.task.lookup(keys)
	return l.Origin == cache.OriginNXDomain && !failed(&l.Entry)
}

func (v *validation) inherit(from *cache.Entry) { v.e.Security, v.e.Err = from.Security, from.Err }

func (v *validation) reject(err *wire.Error) {
	v.e.Security, v.e.Err, v.blameServer = wire.Bogus, err, true
}

// evidence returns the sets whose signatures the entry rests on.
func (v *validation) evidence() []wire.RRset {
	if len(v.e.Data) > 0 {
		return []wire.RRset{v.e.RRset}
	}
	return v.e.Extra
}

// signers returns the zones that claim to have signed the entry and lie between highest and the subject.
func (v *validation) signers(highest wire.Name) (signers []wire.Name) {
	for _, set := range v.evidence() {
		for _, signer := range dnssec.Signers(&set) {
			if signer.Within(highest) && v.subject.Within(signer) && !slices.Contains(signers, signer) && len(signers) < maxSigners {
				signers = append(signers, signer)
			}
		}
	}
	return signers
}

// judgeUnsigned accepts the entry only below a proven insecure cut.
func (v *validation) judgeUnsigned(zone wire.Name) {
	bottom := v.subject
	if soa := reply.Enclosing(v.e.Extra, bottom, wire.TypeSOA); soa != nil && len(v.e.Data) == 0 {
		bottom = soa.Name
	}
	last := v.task.descend(zone, bottom)
	switch {
	case last.Security == wire.Insecure || last.Security == wire.Indeterminate:
		v.inherit(&last)
		v.blameServer = true // another server may yet send signatures
	case last.Security == wire.Bogus && last.Err.Code != wire.CodeSignaturesMissing:
		v.reject(last.Err)
	default:
		v.reject(v.whyUnsigned(last.Name))
	}
}

// whyUnsigned names the first cause: a zone that has lost its keys sends no signatures either.
func (v *validation) whyUnsigned(zone wire.Name) *wire.Error {
	if v.q.Type != wire.TypeDNSKEY || v.q.Name != zone {
		if keys := v.task.keys(zone); keys.Security == wire.Bogus && keys.Err.Code == wire.CodeKeyMissing {
			return keys.Err
		}
	} else if len(v.e.Data) == 0 {
		return noKeys(zone)
	}
	switch sets := v.evidence(); {
	case len(sets) == 0:
		return wire.Errorf(wire.CodeDenialMissing, "%s is signed but denied %s without any proof", zoneText(zone), v.q)
	case len(sets[0].Sigs) == 0:
		return dnssec.Unsigned(&sets[0], zone)
	default:
		return wire.Errorf(wire.CodeBogus, "%s %s is signed in the name of another zone than %s", sets[0].Name, sets[0].Type, zoneText(zone))
	}
}

func (v *validation) judgeSigned(zone, signer wire.Name) {
	cut := v.task.cut(signer)
	switch {
	case cut.Security != wire.Secure:
		if above := v.task.descend(zone, signer.Parent()); cut.Security != wire.Insecure && above.Security == wire.Insecure {
			cut = above
		}
		v.inherit(&cut)
		v.blameServer = signer != zone
	case len(cut.Data) == 0:
		v.reject(wire.Errorf(wire.CodeBogus, "%s is signed in the name of %s, which is not a zone", v.q, signer))
	case v.q.Type == wire.TypeDNSKEY && v.q.Name == signer:
		v.judgeKeys(&cut)
	default:
		v.judgeByKeys(signer)
	}
}

func (v *validation) verifier() dnssec.Verifier {
	return dnssec.Verifier{Now: v.task.cfg.Now(), Budget: &v.task.budget.crypto, RejectSHA1: v.task.cfg.RejectSHA1}
}

func (v *validation) judgeKeys(cut *cache.Entry) {
	if v.e.Type != wire.TypeDNSKEY || len(v.e.Data) == 0 {
		v.reject(noKeys(v.q.Name))
		return
	}
	sig, err := v.verifier().VerifyKeys(&v.e.RRset, cut.Data)
	if err != nil {
		v.reject(err)
		return
	}
	v.e.Security, v.e.Err, v.e.Extra, v.e.TTL = wire.Secure, nil, nil, v.capTTL(sig)
}

func noKeys(zone wire.Name) *wire.Error {
	return wire.Errorf(wire.CodeKeyMissing, "%s has a DS record or trust anchor but serves no DNSKEY", zoneText(zone))
}

// capTTL lets the signature's limit override a configured minimum TTL.
func (v *validation) capTTL(sig dnssec.Signature) uint32 {
	return min(v.e.TTL, v.task.cfg.clampTTL(sig.TTL), sig.Remaining)
}

func (v *validation) judgeByKeys(zone wire.Name) {
	keys := v.task.keys(zone)
	if keys.Security != wire.Secure {
		v.inherit(&keys)
		return
	}
	finding, wildcard := v.check(&keys.RRset)
	if finding.Security == wire.Bogus {
		v.reject(finding.Err)
		return
	}
	v.e.Security, v.e.Err = finding.Security, finding.Err
	if finding.Security == wire.Secure && !v.q.subnet.IsValid() {
		v.task.keepForSynthesis(zone, v.e, wildcard)
	}
}

func bogus(err *wire.Error) dnssec.Finding { return dnssec.Finding{Security: wire.Bogus, Err: err} }

// check verifies the entry's records and proofs, and drops the proofs that it does not need.
func (v *validation) check(keys *wire.RRset) (finding dnssec.Finding, wildcard wire.Name) {
	e := v.e
	if len(e.Data) == 0 {
		return v.checkDenial(keys), ""
	}
	sig, err := v.verifier().Verify(&e.RRset, keys)
	if err != nil {
		return bogus(err), ""
	}
	if e.TTL = v.capTTL(sig); sig.Wildcard == "" {
		e.Extra = nil
		return dnssec.Finding{Security: wire.Secure}, ""
	}
	// The reply may also hold proofs for later links of an alias chain, from other zones.
	e.Extra = slices.DeleteFunc(slices.Clone(e.Extra), func(set wire.RRset) bool { return !slices.Contains(dnssec.Signers(&set), keys.Name) })
	if err := v.verifyExtra(keys); err != nil {
		return bogus(err), ""
	}
	return dnssec.NewProof(keys.Name, e.Extra, &v.task.budget.crypto).Wildcard(e.Name, sig.Wildcard), sig.Wildcard
}

func (v *validation) checkDenial(keys *wire.RRset) dnssec.Finding {
	if err := v.verifyExtra(keys); err != nil {
		return bogus(err)
	}
	e := v.e
	if dnssec.IsCompactDenial(e.Name, e.Extra) {
		e.Origin = cache.OriginNoData
	}
	proof := dnssec.NewProof(keys.Name, e.Extra, &v.task.budget.crypto)
	if e.Origin == cache.OriginNXDomain {
		return proof.NameError(e.Name)
	}
	return proof.NoData(e.Name, e.Type)
}

func (v *validation) verifyExtra(keys *wire.RRset) *wire.Error {
	for i := range v.e.Extra {
		sig, err := v.verifier().Verify(&v.e.Extra[i], keys)
		if err != nil {
			return err
		}
		v.e.TTL = v.capTTL(sig)
	}
	return nil
}
