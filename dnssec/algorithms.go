package dnssec

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rsa"
	_ "crypto/sha1" // registers the hashes that crypto.Hash.New is asked for
	_ "crypto/sha256"
	_ "crypto/sha512"
	"math/big"

	"github.com/cloudflare/circl/sign/ed448"
	"github.com/miekg/dns"
)

const (
	minRSABits        = 512 // RFC 3110, RFC 5702
	maxRSABits        = 4096
	maxRSAExponentLen = 8

	// The bounds of the keys that crypto/rsa accepts.
	minStandardRSABits      = 1024
	maxStandardExponentBits = 31
)

func knownAlgorithm(algorithm uint8) bool {
	switch algorithm {
	case dns.RSASHA1, dns.RSASHA1NSEC3SHA1, dns.RSASHA256, dns.RSASHA512,
		dns.ECDSAP256SHA256, dns.ECDSAP384SHA384, dns.ED25519, dns.ED448:
		return true
	}
	return false
}

// digestHash returns the hash of a DS digest type, or 0 if it is unknown.
func digestHash(digestType uint8) crypto.Hash {
	switch digestType {
	case dns.SHA1:
		return crypto.SHA1
	case dns.SHA256:
		return crypto.SHA256
	case dns.SHA384:
		return crypto.SHA384
	}
	return 0
}

func sum(hash crypto.Hash, parts ...[]byte) []byte {
	h := hash.New()
	for _, part := range parts {
		h.Write(part)
	}
	return h.Sum(nil)
}

func checkSignature(algorithm uint8, key, data, sig []byte) bool {
	switch algorithm {
	case dns.RSASHA1, dns.RSASHA1NSEC3SHA1:
		return checkRSA(crypto.SHA1, key, data, sig)
	case dns.RSASHA256:
		return checkRSA(crypto.SHA256, key, data, sig)
	case dns.RSASHA512:
		return checkRSA(crypto.SHA512, key, data, sig)
	case dns.ECDSAP256SHA256:
		return checkECDSA(elliptic.P256(), crypto.SHA256, key, data, sig)
	case dns.ECDSAP384SHA384:
		return checkECDSA(elliptic.P384(), crypto.SHA384, key, data, sig)
	case dns.ED25519:
		return len(key) == ed25519.PublicKeySize && ed25519.Verify(key, data, sig)
	case dns.ED448:
		return len(key) == ed448.PublicKeySize && ed448.Verify(key, data, sig, "")
	}
	return false
}

func checkECDSA(curve elliptic.Curve, hash crypto.Hash, key, data, sig []byte) bool {
	const uncompressedPoint = 4
	public, err := ecdsa.ParseUncompressedPublicKey(curve, append([]byte{uncompressedPoint}, key...))
	if err != nil || len(sig) != len(key) {
		return false
	}
	r, s := new(big.Int).SetBytes(sig[:len(sig)/2]), new(big.Int).SetBytes(sig[len(sig)/2:])
	return ecdsa.Verify(public, sum(hash, data), r, s)
}

// parseRSA reads the key format of RFC 3110 §2.
func parseRSA(key []byte) (exponent, modulus *big.Int, ok bool) {
	if len(key) < 3 {
		return nil, nil, false
	}
	size, rest := int(key[0]), key[1:]
	if size == 0 {
		size, rest = int(key[1])<<8|int(key[2]), key[3:]
	}
	if size > maxRSAExponentLen || size >= len(rest) {
		return nil, nil, false
	}
	exponent, modulus = new(big.Int).SetBytes(rest[:size]), new(big.Int).SetBytes(rest[size:])
	bits := modulus.BitLen()
	goodModulus := bits > minRSABits-8 && bits <= maxRSABits
	goodExponent := exponent.BitLen() > 1 && exponent.Bit(0) == 1 // odd, and at least 3
	return exponent, modulus, goodModulus && goodExponent
}

func checkRSA(hash crypto.Hash, key, data, sig []byte) bool {
	exponent, modulus, ok := parseRSA(key)
	if !ok {
		return false
	}
	size := (modulus.BitLen() + 7) / 8
	if len(sig) > size {
		return false
	}
	if modulus.BitLen() >= minStandardRSABits && exponent.BitLen() <= maxStandardExponentBits && len(sig) == size {
		public := &rsa.PublicKey{N: modulus, E: int(exponent.Int64())}
		return rsa.VerifyPKCS1v15(public, hash, sum(hash, data), sig) == nil
	}
	// crypto/rsa refuses short keys and long exponents, which zones do use.
	s := new(big.Int).SetBytes(sig)
	want := padPKCS1(hash, sum(hash, data), size)
	if want == nil || s.Cmp(modulus) >= 0 {
		return false
	}
	got := s.Exp(s, exponent, modulus).FillBytes(make([]byte, size))
	return bytes.Equal(got, want)
}

// padPKCS1 builds the whole expected block (RFC 8017 §9.2), so that nothing in a signature is parsed.
func padPKCS1(hash crypto.Hash, digest []byte, size int) []byte {
	info := "\x30\x21\x30\x09\x06\x05\x2b\x0e\x03\x02\x1a\x05\x00\x04\x14"
	switch hash {
	case crypto.SHA256:
		info = "\x30\x31\x30\x0d\x06\x09\x60\x86\x48\x01\x65\x03\x04\x02\x01\x05\x00\x04\x20"
	case crypto.SHA512:
		info = "\x30\x51\x30\x0d\x06\x09\x60\x86\x48\x01\x65\x03\x04\x02\x03\x05\x00\x04\x40"
	}
	padding := size - len(info) - len(digest) - 3
	if padding < 8 {
		return nil
	}
	block := append([]byte{0, 1}, bytes.Repeat([]byte{0xFF}, padding)...)
	return append(append(append(block, 0), info...), digest...)
}
