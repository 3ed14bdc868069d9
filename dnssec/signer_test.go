package dnssec

import (
	"bytes"
	"crypto/ed25519"
	"encoding/binary"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

const (
	zoneKey  = dns.ZONE
	entryKey = dns.ZONE | dns.SEP
)

// newSigner returns an Ed25519 key. The same seed gives the same key, whatever its flags.
func newSigner(seed byte, flags uint16) signer {
	private := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{seed}, ed25519.SeedSize))
	key := append(binary.BigEndian.AppendUint16(nil, flags), dnskeyProtocol, dns.ED25519)
	key = append(key, private.Public().(ed25519.PublicKey)...)
	return signer{key, func(data []byte) []byte { return ed25519.Sign(private, data) }}
}

// with returns the same private key under a changed DNSKEY record.
func (s signer) with(change func(key dnskey)) signer {
	s.key = slices.Clone(s.key)
	change(s.key)
	return s
}

func (s signer) revoked() signer { return s.with(func(key dnskey) { key[1] |= dns.REVOKE }) }

// twin returns the nth of some keys that have the signer's tag. Moving an amount between two words keeps the sum.
func (s signer) twin(n int) dnskey {
	const low, high = dnskeyFixedLen + 1, dnskeyFixedLen + 3
	return s.with(func(key dnskey) {
		for range n + 1 {
			from, to := high, low
			for key[from] == 0 {
				from += 4
			}
			for key[to] == 0xFF {
				to += 4
			}
			key[from]--
			key[to]++
		}
	}).key
}

func (s signer) ds() []byte { return s.key.ds(zone, dns.SHA256) }

// signature returns an RRSIG that is good for an hour either side of now. Changes are made before it is signed.
func (s signer) signature(set wire.RRset, changes ...func(*dns.RRSIG)) []byte {
	rr := &dns.RRSIG{
		Hdr:         dns.RR_Header{Name: ".", Rrtype: dns.TypeRRSIG, Class: dns.ClassINET},
		TypeCovered: uint16(set.Type),
		Algorithm:   s.key.algorithm(),
		Labels:      uint8(set.Name.Labels()),
		OrigTtl:     set.TTL,
		KeyTag:      s.key.tag(),
		SignerName:  zone.String(),
		Signature:   "AA==",
	}
	validFor(-time.Hour, time.Hour)(rr)
	for _, change := range changes {
		change(rr)
	}
	packed, _ := wire.FromRR(rr)
	sig, _ := parseRRSIG(packed.Data.First())
	return slices.Concat(sig.fixed, []byte(sig.signer), s.sign(sig.signedData(&set)))
}

// signs returns set with one more signature.
func (s signer) signs(set wire.RRset, changes ...func(*dns.RRSIG)) *wire.RRset {
	set.Sigs = slices.Clone(set.Sigs).Add(s.signature(set, changes...))
	return &set
}

func validFor(from, until time.Duration) func(*dns.RRSIG) {
	return func(rr *dns.RRSIG) {
		rr.Inception = uint32(now().Add(from).Unix())
		rr.Expiration = uint32(now().Add(until).Unix())
	}
}

func labels(n uint8) func(*dns.RRSIG) { return func(rr *dns.RRSIG) { rr.Labels = n } }

func signedBy(name string) func(*dns.RRSIG) {
	return func(rr *dns.RRSIG) { rr.SignerName = in(name).String() }
}

func list(rdatas ...[]byte) (records wire.Records) {
	for _, rdata := range rdatas {
		records = records.Add(rdata)
	}
	return records
}

func keySet(keys ...[]byte) wire.RRset {
	return wire.RRset{Name: zone, Type: wire.TypeDNSKEY, TTL: 60, Data: list(keys...)}
}

// record returns a set whose data is of no interest.
func record(name string, t wire.Type) wire.RRset { return wire.NewRRset(in(name), t, 60, []byte{0}) }

func wantCode(t *testing.T, what string, err *wire.Error, want wire.ErrorCode) {
	t.Helper()
	if err == nil || err.Code != want {
		t.Errorf("%s: got %#v, want extended error %d", what, err, want)
	}
}

func wantText(t *testing.T, what string, err *wire.Error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Text, want) {
		t.Errorf("%s: got %#v, want it to say %q", what, err, want)
	}
}
