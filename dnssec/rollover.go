package dnssec

import (
	"bytes"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

const (
	// HoldDown is how long a new key must be seen before it is trusted (RFC 5011 §2.4.1).
	HoldDown = 30 * 24 * time.Hour
	// maxTrackedKeys is far above the five that RFC 5011 §2.4.3 asks for.
	maxTrackedKeys = 64
)

// KeyState is where a key stands in a rollover (RFC 5011 §4.2).
type KeyState string

// Key states. A revoked key is remembered for good, so that an old configuration cannot bring it back.
const (
	KeyPending KeyState = "pending"
	KeyValid   KeyState = "valid"
	KeyMissing KeyState = "missing" // still trusted
	KeyRevoked KeyState = "revoked"
)

// TrackedKey is one key of a TrustPoint.
type TrackedKey struct {
	// DS is the RDATA that names the key, as it is without the REVOKE flag.
	DS    []byte   `json:"ds"`
	State KeyState `json:"state"`
	// TrustAfter is when a pending key's hold-down ends.
	TrustAfter time.Time `json:"trust_after,omitzero"`
	// Sponsors are the DS of the keys that vouched for a pending key.
	Sponsors [][]byte `json:"sponsors,omitempty"`
}

func (k *TrackedKey) trusted() bool { return k.State == KeyValid || k.State == KeyMissing }

func (k *TrackedKey) heldDown(now time.Time) bool {
	return k.State == KeyPending && now.Before(k.TrustAfter)
}

// TrustPoint follows the keys of one anchored zone through rollovers (RFC 5011).
type TrustPoint struct {
	Zone wire.Name    `json:"zone"`
	Keys []TrackedKey `json:"keys"`
}

// Trusted returns the DS records to validate from. If every key is revoked it
// returns one that nothing matches: the zone then fails, rather than go unchecked.
func (p *TrustPoint) Trusted() (ds wire.Records) {
	for _, k := range p.Keys {
		if k.trusted() {
			ds = ds.Add(k.DS)
		}
	}
	if ds == nil {
		return ds.Add([]byte{0, 0, dns.RSASHA256, dns.SHA256})
	}
	return ds
}

// Observe takes in a DNSKEY set just fetched for the zone. Unless a trusted key signed it, it can add no trust.
func (p *TrustPoint) Observe(v Verifier, keys *wire.RRset) *wire.Error {
	p.replaceSHA1(keys)
	p.applyRevocations(v, keys)
	var sponsors [][]byte
	var sig Signature
	for ds := range p.Trusted().All {
		if s, err := v.VerifyKeys(keys, wire.Records(nil).Add(ds)); err == nil {
			sponsors = append(sponsors, ds)
			sig = s
		}
	}
	if sponsors == nil {
		_, err := v.VerifyKeys(keys, p.Trusted())
		return err
	}
	p.advance(keys, v.Now)
	trustAfter := v.Now.Add(max(HoldDown, time.Duration(sig.TTL)*time.Second)).UTC().Truncate(time.Second)
	p.trackNewKeys(v, keys, trustAfter, sponsors)
	return nil
}

// trackNewKeys starts the hold-down of each entry key in a validated set that is not tracked yet.
func (p *TrustPoint) trackNewKeys(v Verifier, keys *wire.RRset, trustAfter time.Time, sponsors [][]byte) {
	for rdata := range keys.Data.All {
		key := dnskey(rdata)
		entry := key.signsZone() && !key.revoked() && key.flags()&dns.SEP != 0 && v.supports(key.algorithm())
		if entry && len(p.Keys) < maxTrackedKeys && !slices.ContainsFunc(p.Keys, p.naming(key)) {
			p.Keys = append(p.Keys, TrackedKey{
				DS:         key.ds(p.Zone, dns.SHA256),
				State:      KeyPending,
				TrustAfter: trustAfter,
				Sponsors:   sponsors,
			})
		}
	}
}

// naming returns a test for whether a tracked key is this one.
func (p *TrustPoint) naming(key dnskey) func(TrackedKey) bool {
	return func(k TrackedKey) bool {
		ds := dsRecord(k.DS)
		return ds.complete() && ds.knownDigest() && bytes.Equal(key.ds(p.Zone, ds.digestType()), ds)
	}
}

// replaceSHA1 renames keys by SHA-256, since a SHA-1 DS is ignored
// once a stronger one is trusted beside it (RFC 4509 §3).
func (p *TrustPoint) replaceSHA1(keys *wire.RRset) {
	for i, k := range p.Keys {
		if ds := dsRecord(k.DS); !ds.complete() || ds.digestType() != dns.SHA1 {
			continue
		}
		if named := keysNamedBy(keys, wire.Records(nil).Add(k.DS)); named != nil {
			p.Keys[i].DS = named[0].ds(p.Zone, dns.SHA256)
		}
	}
}

// applyRevocations believes a REVOKE flag only from the key itself (RFC 5011 §2.1).
func (p *TrustPoint) applyRevocations(v Verifier, keys *wire.RRset) {
	for rdata := range keys.Data.All {
		key := dnskey(rdata)
		if !key.signsZone() || !key.revoked() {
			continue
		}
		original := slices.Clone(key)
		original[1] &^= dns.REVOKE
		isKey := p.naming(original)
		if !slices.ContainsFunc(p.Keys, isKey) {
			continue
		}
		if _, err := v.verifyBy(keys, p.Zone, []dnskey{key}); err != nil {
			continue
		}
		for i, k := range p.Keys {
			if isKey(k) {
				p.Keys[i] = TrackedKey{DS: k.DS, State: KeyRevoked}
			}
		}
	}
	// A key must start its hold-down again if all that vouched for it were revoked during it (§2.2).
	trusted := p.Trusted()
	p.Keys = slices.DeleteFunc(p.Keys, func(k TrackedKey) bool {
		return k.heldDown(v.Now) && !slices.ContainsFunc(k.Sponsors, trusted.Contains)
	})
}

// advance applies a validated set to the keys already tracked.
func (p *TrustPoint) advance(keys *wire.RRset, now time.Time) {
	var kept []TrackedKey
	for _, k := range p.Keys {
		switch present := keysNamedBy(keys, wire.Records(nil).Add(k.DS)) != nil; {
		case k.State == KeyPending && !present:
			continue
		case k.State == KeyRevoked, k.heldDown(now): // stays as it is
		case present:
			k = TrackedKey{DS: k.DS, State: KeyValid}
		default:
			k.State = KeyMissing
		}
		kept = append(kept, k)
	}
	p.Keys = kept
}
