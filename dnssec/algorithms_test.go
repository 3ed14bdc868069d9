package dnssec

import (
	"bytes"
	"crypto"
	"math/big"
	"slices"
	"testing"
	"testing/cryptotest"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// signedElsewhere returns a set and a key, both from miekg/dns. The set is not in canonical form (RFC 4034 §6):
// it is out of order, in mixed case, and has a record twice.
func signedElsewhere(t *testing.T, algorithm uint8, bits int) (set, keys wire.RRset) {
	t.Helper()
	cryptotest.SetGlobalRandom(t, 1)
	key := &dns.DNSKEY{
		Hdr:   dns.RR_Header{Name: "example.", Rrtype: dns.TypeDNSKEY, Class: dns.ClassINET},
		Flags: zoneKey, Protocol: 3, Algorithm: algorithm,
	}
	var private crypto.PrivateKey
	for private == nil || key.KeyTag() == 0 { // miekg/dns does not sign with a tag of 0
		var err error
		private, err = key.Generate(bits)
		if err != nil {
			t.Fatal(err)
		}
	}
	set = wire.RRset{Name: in("www"), Type: wire.TypeMX, TTL: 60}
	for _, rdata := range []string{"\x00\x02\x01B\x00", "\x00\x02\x01a\x00", "\x00\x01\x04long\x00", "\x00\x02\x01b\x00"} {
		set.Data = set.Data.Add([]byte(rdata))
	}
	sig := &dns.RRSIG{Algorithm: algorithm, KeyTag: key.KeyTag(), SignerName: "EXAMPLE."}
	validFor(0, 0)(sig)
	if err := sig.Sign(private.(crypto.Signer), set.RRs()); err != nil {
		t.Fatal(err)
	}
	set.Sigs = sets(t, sig.String())[0].Data
	return set, sets(t, key.String())[0]
}

func TestEachAlgorithmAgreesWithAnotherImplementation(t *testing.T) {
	for _, c := range []struct {
		algorithm uint8
		bits      int
		sha1      bool
	}{
		{dns.RSASHA1, 1024, true}, {dns.RSASHA1NSEC3SHA1, 1024, true}, {dns.RSASHA256, 1024, false}, {dns.RSASHA512, 1024, false},
		{dns.ECDSAP256SHA256, 256, false}, {dns.ECDSAP384SHA384, 384, false}, {dns.ED25519, 256, false},
	} {
		t.Run(dns.AlgorithmToString[c.algorithm], func(t *testing.T) {
			set, keys := signedElsewhere(t, c.algorithm, c.bits)
			if _, err := verifier().Verify(&set, &keys); err != nil {
				t.Fatal(err)
			}
			strict := verifier()
			strict.RejectSHA1 = true
			if _, err := strict.Verify(&set, &keys); (err != nil) != c.sha1 {
				t.Errorf("with SHA-1 rejected: %v", err)
			}
			sig, _ := parseRRSIG(set.Sigs.First())
			wantAlterationsRefused(t, keys.Data.First(), sig.signedData(&set), sig.signature)
		})
	}
	s := ed448Signer(zoneKey)
	wantAlterationsRefused(t, s.key, []byte("data"), s.sign([]byte("data")))
}

func wantAlterationsRefused(t *testing.T, key dnskey, data, sig []byte) {
	t.Helper()
	public, half := key.public(), len(sig)/2
	for what, c := range map[string]struct{ key, data, sig []byte }{
		"other data":               {public, flipped(data, 0), sig},
		"another signature":        {public, data, flipped(sig, half)},
		"no signature":             {public, data, nil},
		"a zero before each half":  {public, data, slices.Concat([]byte{0}, sig[:half], []byte{0}, sig[half:])},
		"a signature after a zero": {public, data, slices.Concat([]byte{0}, sig)},
		"another key":              {flipped(public, len(public)-2), data, sig},
		"a key cut short":          {public[:len(public)-1], data, sig},
		"a key with a byte more":   {slices.Concat(public, []byte{1}), data, sig},
		"no key":                   {nil, data, sig},
	} {
		if checkSignature(key.algorithm(), c.key, c.data, c.sig) {
			t.Errorf("algorithm %d: %s verified", key.algorithm(), what)
		}
	}
	if checkSignature(dns.PRIVATEOID, public, data, sig) {
		t.Error("an unknown algorithm verified")
	}
}

// mersenneKey is an RSA key whose primes are 2^n-1, so that it costs nothing to make.
type mersenneKey struct{ e, d, n *big.Int }

func newMersenneKey(exponent int64, powers ...uint) mersenneKey {
	one, n, totient := big.NewInt(1), big.NewInt(1), big.NewInt(1)
	for _, power := range powers {
		prime := new(big.Int).Lsh(one, power)
		n.Mul(n, prime.Sub(prime, one))
		totient.Mul(totient, prime.Sub(prime, one))
	}
	e := big.NewInt(exponent)
	return mersenneKey{e, new(big.Int).ModInverse(e, totient), n}
}

func (k mersenneKey) public() []byte {
	return slices.Concat([]byte{byte(len(k.e.Bytes()))}, k.e.Bytes(), k.n.Bytes())
}

func (k mersenneKey) sign(hash crypto.Hash, data []byte) []byte {
	size := len(k.n.Bytes())
	block := new(big.Int).SetBytes(padPKCS1(hash, sum(hash, data), size))
	return block.Exp(block, k.d, k.n).FillBytes(make([]byte, size))
}

// The modulus has 1217 bits, so that about every other signature starts with a zero.
func TestAnRSASignatureMayLackItsLeadingZero(t *testing.T) {
	key := newMersenneKey(65537, 607, 521, 89)
	for _, hash := range []crypto.Hash{crypto.SHA1, crypto.SHA256, crypto.SHA512} {
		data := []byte{0}
		for key.sign(hash, data)[0] != 0 {
			data[0]++
		}
		sig := key.sign(hash, data)
		if !checkRSA(hash, key.public(), data, sig) || !checkRSA(hash, key.public(), data, sig[1:]) {
			t.Errorf("%v: refused", hash)
		}
	}
}

func TestAShortRSAKeyIsCheckedAsStrictlyAsALongOne(t *testing.T) {
	key, data := newMersenneKey(65537, 521), []byte("data")
	sig := key.sign(crypto.SHA256, data)
	if !checkRSA(crypto.SHA256, key.public(), data, sig) {
		t.Fatal("refused")
	}
	wantAlterationsRefused(t, append([]byte{1, 0, 3, dns.RSASHA256}, key.public()...), data, sig)
	if congruent := new(big.Int).Add(key.n, new(big.Int).SetBytes(sig)); checkRSA(crypto.SHA256, key.public(), data, congruent.Bytes()) {
		t.Error("a signature above the modulus verified")
	}
	if checkRSA(crypto.SHA512, key.public(), data, make([]byte, len(sig))) {
		t.Error("a key too short to hold its digest verified")
	}
}

func TestAWeakRSAKeyVerifiesNothing(t *testing.T) {
	data := []byte("data")
	for what, key := range map[string]mersenneKey{
		"an exponent of 1, with which anyone can sign": newMersenneKey(1, 521),
		"a modulus of 384 bits":                        newMersenneKey(65537, 127, 107, 89, 61),
	} {
		if checkRSA(crypto.SHA1, key.public(), data, key.sign(crypto.SHA1, data)) {
			t.Errorf("%s verified", what)
		}
	}
}

// RFC 3110 §2.
func TestTheBoundsOfAnRSAKey(t *testing.T) {
	ones := func(n int) string { return string(bytes.Repeat([]byte{0xFF}, n)) }
	for what, c := range map[string]struct {
		key  string
		want bool
	}{
		"the shortest modulus":          {"\x01\x03\x01" + ones(63), true},
		"a shorter one":                 {"\x01\x03" + ones(63), false},
		"a shorter one after zeros":     {"\x01\x03\x00\x00" + ones(63), false},
		"the longest modulus":           {"\x01\x03" + ones(512), true},
		"a longer one":                  {"\x01\x03\x01" + ones(512), false},
		"the longest exponent":          {"\x08" + ones(8+128), true},
		"a longer exponent":             {"\x09" + ones(9+128), false},
		"an even exponent":              {"\x01\x04" + ones(128), false},
		"a length in three bytes":       {"\x00\x00\x01\x03" + ones(128), true},
		"a length of 257":               {"\x00\x01\x01\x03" + ones(384), false},
		"a length that is cut short":    {"\x00\x00", false},
		"an exponent that is cut short": {"\x04\x01\x01", false},
	} {
		if _, _, ok := parseRSA([]byte(c.key)); ok != c.want {
			t.Errorf("%s: %t", what, ok)
		}
	}
}
