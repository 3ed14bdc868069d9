package validate

import (
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/wire"
)

// judgeKeys checks a zone's DNSKEY set against the DS records of its cut.
func (j *judgement) judgeKeys(cut *cache.Entry) {
	if j.e.Type != wire.TypeDNSKEY || j.isDenial() {
		j.reject(noKeys(j.q.Name))
		return
	}
	sig, err := j.validator.verifier().VerifyKeys(&j.e.RRset, cut.Data)
	if err != nil {
		j.reject(err)
		return
	}
	j.capTTL(&j.e.RRset, sig)
	j.e.Extra = nil
	j.accept(j.q.Name, dnssec.Finding{Security: wire.Secure})
}

// judgeByKeys checks the entry against the keys of the zone that signed it.
func (j *judgement) judgeByKeys(zone wire.Name) {
	keys := j.validator.keys(zone)
	if keys.Security != wire.Secure {
		j.inherit(&keys)
		return
	}
	check := j.checkRecords
	if j.isDenial() {
		check = j.checkDenial
	}
	finding := check(&keys.RRset)
	if finding.Security == wire.Bogus {
		j.reject(finding.Err)
		return
	}
	j.accept(zone, finding)
}

func (j *judgement) accept(signer wire.Name, finding dnssec.Finding) {
	j.e.Security = finding.Security
	j.e.Err = finding.Err
	j.grounds.Signer = signer
}

// capTTL lets a configured minimum TTL override the signed one, but not the signature's end.
func (j *judgement) capTTL(set *wire.RRset, sig dnssec.Signature) {
	set.TTL = min(set.TTL, max(sig.TTL, j.validator.MinTTL), sig.Remaining)
}

func bogus(err *wire.Error) dnssec.Finding { return dnssec.Finding{Security: wire.Bogus, Err: err} }

func (j *judgement) checkRecords(keys *wire.RRset) dnssec.Finding {
	e := j.e
	sig, err := j.validator.verifier().VerifyAnswer(&e.RRset, keys)
	if err != nil {
		return bogus(err)
	}
	j.capTTL(&e.RRset, sig)
	j.grounds.Wildcard = sig.Wildcard
	if sig.Wildcard == "" {
		e.Extra = nil
		return dnssec.Finding{Security: wire.Secure}
	}
	proofs, err := j.verified(e.Extra, keys)
	if err != nil {
		return bogus(err)
	}
	proof := dnssec.NewProof(keys.Name, proofs, j.validator.Budget)
	finding := proof.Wildcard(e.Name, sig.Wildcard)
	if finding.Err == nil {
		proofs = proof.Used() // the others are for later links of an alias chain
	}
	if finding.Security != wire.Bogus {
		j.keep(proofs)
	}
	return finding
}

func (j *judgement) checkDenial(keys *wire.RRset) dnssec.Finding {
	e := j.e
	sets, err := j.verified(e.Extra, keys)
	if err != nil {
		return bogus(err)
	}
	origin, finding := j.whatIsProven(keys.Name, sets)
	if finding.Security != wire.Bogus {
		e.Origin = origin
		j.keep(sets)
	}
	return finding
}

// whatIsProven believes the proof rather than the reply's code, which is not signed.
func (j *judgement) whatIsProven(zone wire.Name, sets []wire.RRset) (cache.Origin, dnssec.Finding) {
	e, proof := j.e, dnssec.NewProof(zone, sets, j.validator.Budget)
	if e.Origin != cache.OriginNXDomain || dnssec.IsCompactDenial(e.Name, sets) {
		return cache.OriginNoData, proof.NoData(e.Name, e.Type)
	}
	finding := proof.NameError(e.Name)
	if finding.Security != wire.Bogus {
		return cache.OriginNXDomain, finding
	}
	if noData := proof.NoData(e.Name, e.Type); noData.Security == wire.Secure {
		return cache.OriginNoData, noData
	}
	return cache.OriginNXDomain, finding
}

// verified returns those of sets that are from the zone of keys, with their TTLs capped. Each of them must be valid.
func (j *judgement) verified(sets []wire.RRset, keys *wire.RRset) ([]wire.RRset, *wire.Error) {
	own := make([]wire.RRset, 0, len(sets))
	for _, set := range sets {
		signers := dnssec.Signers(&set)
		if set.Type != wire.TypeSOA && signers != nil && !slices.Contains(signers, keys.Name) {
			continue
		}
		sig, err := j.validator.verifier().Verify(&set, keys)
		if err != nil {
			return nil, err
		}
		j.capTTL(&set, sig)
		own = append(own, set)
	}
	return own, nil
}

// keep makes sets the entry's evidence. The entry lasts no longer than any of them.
func (j *judgement) keep(sets []wire.RRset) {
	j.e.Extra = sets
	for _, set := range sets {
		j.e.TTL = min(j.e.TTL, set.TTL)
	}
}
