package dnssec

import (
	"bytes"
	"slices"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

func changed(rdata []byte, at int, to byte) []byte {
	rdata = slices.Clone(rdata)
	rdata[at] = to
	return rdata
}

func flipped(rdata []byte, at int) []byte { return changed(rdata, at, rdata[at]^1) }

func TestADSFromAnotherImplementationNamesItsKey(t *testing.T) {
	s := newSigner(1, entryKey)
	keys := s.signs(keySet(s.key))
	for _, digestType := range []uint8{dns.SHA1, dns.SHA256, dns.SHA384} {
		ds := sets(t, keys.RRs()[0].(*dns.DNSKEY).ToDS(digestType).String())[0]
		if _, err := verifier().VerifyKeys(keys, ds.Data); err != nil {
			t.Errorf("digest type %d: %v", digestType, err)
		}
	}
}

func TestADSThatDiffersInAnyWayDoesNotMakeAKeyTrusted(t *testing.T) {
	s := newSigner(1, entryKey)
	keys, ds := s.signs(keySet(s.key)), s.ds()
	for what, other := range map[string][]byte{
		"another digest":                     flipped(ds, len(ds)-1),
		"another key's digest, the same tag": s.twin(0).ds(zone, dns.SHA256),
		"the key's digest in another zone":   s.key.ds(in("sealed"), dns.SHA256),
		"the key's digest with other flags":  slices.Concat(ds[:dsFixedLen], newSigner(1, zoneKey).ds()[dsFixedLen:]),
		"another tag":                        flipped(ds, 1),
		"another algorithm":                  changed(ds, 2, dns.ED448),
		"another digest type":                changed(ds, 3, dns.SHA384),
		"an unknown digest type":             changed(ds, 3, 200),
		"a digest cut short":                 ds[:len(ds)-1],
		"no digest":                          ds[:dsFixedLen],
		"no digest type":                     ds[:dsFixedLen-1],
	} {
		_, err := verifier().VerifyKeys(keys, list(other))
		wantCode(t, what, err, wire.CodeKeyMissing)
		if _, err := verifier().VerifyKeys(keys, list(other, ds)); err != nil {
			t.Errorf("%s, beside the right DS: %v", what, err)
		}
	}
}

func TestAKeySetMustBeSignedByAKeyThatADSNames(t *testing.T) {
	named, intruder := newSigner(1, entryKey), newSigner(2, entryKey)
	both := keySet(intruder.key, named.key, []byte{1, 1, 3})
	replayed := both
	replayed.Sigs = named.signs(keySet(named.key)).Sigs
	for what, c := range map[string]struct {
		keys *wire.RRset
		want wire.ErrorCode
	}{
		"signed only by another key in it":           {intruder.signs(both), wire.CodeKeyMissing},
		"signed by another key, under the named tag": {signer{named.key, intruder.sign}.signs(both), wire.CodeBogus},
		"signed before another key joined it":        {intruder.signs(replayed), wire.CodeBogus},
		"signed by the named key, which it lacks":    {named.signs(keySet(intruder.key)), wire.CodeKeyMissing},
		"signed as if from a wildcard":               {named.signs(both, labels(0)), wire.CodeBogus},
		"not signed":                                 {&both, wire.CodeSignaturesMissing},
	} {
		_, err := verifier().VerifyKeys(c.keys, list(named.ds()))
		wantCode(t, what, err, c.want)
	}
	if _, err := verifier().VerifyKeys(named.signs(*intruder.signs(both)), list(named.ds())); err != nil {
		t.Errorf("signed by both: %v", err)
	}
}

func TestAKeyThatMayNotSignIsRefusedAlthoughADSNamesIt(t *testing.T) {
	s := newSigner(1, entryKey)
	for what, s := range map[string]signer{
		"revoked":          s.revoked(),
		"not a zone key":   newSigner(1, dns.SEP),
		"another protocol": s.with(func(key dnskey) { key[2] = 2 }),
		"no key material":  {s.key[:dnskeyFixedLen], s.sign},
	} {
		keys := s.signs(keySet(s.key))
		_, err := verifier().VerifyKeys(keys, list(s.ds()))
		wantCode(t, what, err, wire.CodeNoZoneKey)
		_, err = verifier().Verify(s.signs(record("www", wire.TypeTXT)), keys)
		wantCode(t, what+", on data", err, wire.CodeKeyMissing)
	}
}

// CVE-2023-50387: keys and DS records that share a tag make for a digest of each pair.
func TestOnlyLikelyPairsOfKeyAndDSAreDigestedAndNotTooMany(t *testing.T) {
	s := newSigner(1, entryKey)
	keys, ds := s.signs(keySet(s.key)), s.ds()
	for what, c := range map[string]struct {
		decoy   []byte
		count   int
		trusted bool
	}{
		"the last digest allowed":   {flipped(ds, dsFixedLen), maxDigests - 1, true},
		"one digest too many":       {flipped(ds, dsFixedLen), maxDigests, false},
		"other tags are free":       {flipped(ds, 0), maxDigests, true},
		"other algorithms are free": {changed(ds, 2, dns.ED448), maxDigests, true},
	} {
		all := list(slices.Repeat([][]byte{c.decoy}, c.count)...).Add(ds)
		if _, err := verifier().VerifyKeys(keys, all); (err == nil) != c.trusted {
			t.Errorf("%s: %v", what, err)
		}
	}
}

func dsOf(algorithm, digestType uint8) []byte { return []byte{0, 1, algorithm, digestType, 0xAB} }

func TestWhichDSRecordsAreFollowed(t *testing.T) {
	weak, strong, stronger := dsOf(dns.ED25519, dns.SHA1), dsOf(dns.ED25519, dns.SHA256), dsOf(dns.RSASHA1, dns.SHA384)
	for what, c := range map[string]struct{ set, want wire.Records }{
		"every strong digest":                      {list(strong, weak, stronger), list(strong, stronger)},
		"SHA-1, if it is alone":                    {list(weak), list(weak)},
		"SHA-1, beside an unknown digest":          {list(dsOf(dns.ED25519, 200), weak), list(weak)},
		"SHA-1, beside an unknown algorithm":       {list(dsOf(200, dns.SHA256), weak), list(weak)},
		"what follows a record that is incomplete": {list(strong[:3], strong), list(strong)},
	} {
		got, err := verifier().UsableDS(&wire.RRset{Name: zone, Type: wire.TypeDS, Data: c.set})
		if err != nil || !bytes.Equal(got, c.want) {
			t.Errorf("%s: got %x, %v", what, got, err)
		}
	}
}

func TestAZoneWithNoUsableDSIsToldWhy(t *testing.T) {
	v := Verifier{RejectSHA1: true}
	for what, c := range map[string]struct {
		ds   []byte
		want wire.ErrorCode
	}{
		"an unknown algorithm":  {dsOf(200, dns.SHA256), wire.CodeUnsupportedAlgorithm},
		"RSA/MD5":               {dsOf(dns.RSAMD5, dns.SHA256), wire.CodeUnsupportedAlgorithm},
		"DSA":                   {dsOf(dns.DSA, dns.SHA256), wire.CodeUnsupportedAlgorithm},
		"algorithm 5, rejected": {dsOf(dns.RSASHA1, dns.SHA256), wire.CodeUnsupportedAlgorithm},
		"algorithm 7, rejected": {dsOf(dns.RSASHA1NSEC3SHA1, dns.SHA256), wire.CodeUnsupportedAlgorithm},
		"an unknown digest":     {dsOf(dns.ED25519, dns.GOST94), wire.CodeUnsupportedDigest},
	} {
		ds, err := v.UsableDS(new(wire.NewRRset(zone, wire.TypeDS, 60, c.ds)))
		wantCode(t, what, err, c.want)
		if ds != nil {
			t.Errorf("%s: got %x", what, ds)
		}
	}
}
