package testnet

import (
	"crypto"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"
)

// dnssecProtocol is the only value that a DNSKEY's protocol field may have.
const dnssecProtocol = 3

// Key is a zone's key pair.
type Key struct {
	*dns.DNSKEY
	private crypto.Signer
}

// NewKey makes a key with the SEP flag.
func NewKey(zone string, algorithm uint8) *Key {
	for {
		public := &dns.DNSKEY{
			Hdr:       dns.RR_Header{Name: zone, Rrtype: dns.TypeDNSKEY, Class: dns.ClassINET, Ttl: 3600},
			Flags:     dns.ZONE | dns.SEP,
			Protocol:  dnssecProtocol,
			Algorithm: algorithm,
		}
		private := must(public.Generate(keyBits(algorithm))).(crypto.Signer)
		k := &Key{DNSKEY: public, private: private}
		if k.KeyTag() != 0 && k.Revoked().KeyTag() != 0 { // miekg/dns cannot sign with tag 0
			return k
		}
	}
}

func keyBits(algorithm uint8) int {
	switch algorithm {
	case dns.ECDSAP256SHA256, dns.ED25519:
		return 256
	case dns.ECDSAP384SHA384:
		return 384
	default: // RSA
		return 1024
	}
}

// Revoked returns the key with its REVOKE flag set.
func (k *Key) Revoked() *Key {
	revoked := *k.DNSKEY
	revoked.Flags |= dns.REVOKE
	return &Key{DNSKEY: &revoked, private: k.private}
}

// Sign returns the key's signature on a set, valid between two times.
func (k *Key) Sign(set []dns.RR, from, to time.Time) *dns.RRSIG {
	sig := &dns.RRSIG{
		Hdr:        dns.RR_Header{Ttl: set[0].Header().Ttl},
		KeyTag:     k.KeyTag(),
		SignerName: k.Hdr.Name,
		Algorithm:  k.Algorithm,
		Inception:  uint32(from.Unix()),
		Expiration: uint32(to.Unix()),
	}
	return must(sig, sig.Sign(k.private, set))
}

// SetKeys publishes keys. The first signs everything; revoked ones also sign the DNSKEY set.
func (z *Zone) SetKeys(keys ...*Key) *Zone {
	z.Remove(z.Name, dns.TypeDNSKEY)
	for _, key := range keys {
		z.AddRRs(key.DNSKEY)
	}
	z.mu.Lock()
	defer z.mu.Unlock()
	z.keys = keys
	return z
}

// Key returns the key that signs the zone.
func (z *Zone) Key() *Key {
	z.mu.Lock()
	defer z.mu.Unlock()
	return z.keys[0]
}

// Anchor returns the DS record of the zone's key as one line of text.
func (z *Zone) Anchor() string {
	return strings.Join(strings.Fields(z.Key().ToDS(dns.SHA256).String()), " ")
}

// SignBetween sets when signatures begin and end, counted from the moment they are made.
func (z *Zone) SignBetween(inception, expiration time.Duration) *Zone {
	z.mu.Lock()
	defer z.mu.Unlock()
	z.inception = inception
	z.expiration = expiration
	return z
}

// signed returns set and its signatures.
func (z *Zone) signed(set []dns.RR) []dns.RR {
	all := slices.Clone(set)
	if len(set) == 0 {
		return all
	}
	now := z.net.Now()
	isKeySet := set[0].Header().Rrtype == dns.TypeDNSKEY
	for i, key := range z.keys {
		signsItsRevocation := isKeySet && key.Flags&dns.REVOKE != 0
		if i == 0 || signsItsRevocation {
			all = append(all, key.Sign(set, now.Add(z.inception), now.Add(z.expiration)))
		}
	}
	return all
}

// Dump returns the whole signed zone, the SOA first.
func (z *Zone) Dump() []dns.RR {
	z.mu.Lock()
	defer z.mu.Unlock()
	all := z.signed(z.set(z.Name, dns.TypeSOA))
	for _, owner := range slices.Sorted(maps.Keys(z.records)) {
		for _, t := range z.typesAt(owner) {
			switch set := z.set(owner, t); {
			case t == dns.TypeSOA: // already first
			case z.cutAbove(owner, t) != "":
				all = append(all, set...)
			default:
				all = append(all, z.signed(set)...)
			}
		}
	}
	for _, rr := range z.denialChain() {
		all = append(all, z.signed([]dns.RR{dns.Copy(rr)})...)
	}
	return all
}
