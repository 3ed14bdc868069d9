package dnssec

import (
	"crypto/sha256"
	"encoding/binary"
	"sync"

	"github.com/rootward/rootward/wire"
)

// memoSlots bounds a Memo, at 32 bytes each.
const memoSlots = 1024

// Memo remembers signatures that matched, so that the arithmetic is not done again for the records that many
// replies carry: a zone's SOA is in every denial, and one NSEC3 record of com is in most of its referrals.
// It holds nothing about time or trust, which a Verifier checks each time.
// The zero value is ready, and safe for concurrent use.
type Memo struct {
	mu      sync.Mutex
	matched [memoSlots]checkDigest
}

// checkDigest stands for a key, the data that it signed and the signature.
type checkDigest [sha256.Size]byte

func digestOfCheck(key dnskey, data, signature []byte) (digest checkDigest) {
	h := sha256.New()
	for _, part := range [...][]byte{key, data, signature} {
		var length [8]byte // so that no byte can move from one part to the next
		binary.BigEndian.PutUint64(length[:], uint64(len(part)))
		h.Write(length[:])
		h.Write(part)
	}
	h.Sum(digest[:0])
	return digest
}

func (d *checkDigest) slot() int { return int(binary.BigEndian.Uint32(d[:]) % memoSlots) }

// recurs reports whether a set of this type comes in the replies to many questions.
func recurs(t wire.Type) bool { return t == wire.TypeSOA || t == wire.TypeNSEC || t == wire.TypeNSEC3 }

// check reports whether sig is key's signature of set. The memo may be nil.
func (m *Memo) check(key dnskey, sig *rrsig, set *wire.RRset) bool {
	data := sig.signedData(set)
	if m == nil || !recurs(set.Type) {
		return checkSignature(sig.algorithm, key.public(), data, sig.signature)
	}
	digest := digestOfCheck(key, data, sig.signature)
	if m.holds(digest) {
		return true
	}
	if !checkSignature(sig.algorithm, key.public(), data, sig.signature) {
		return false
	}
	m.add(digest)
	return true
}

func (m *Memo) holds(digest checkDigest) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.matched[digest.slot()] == digest
}

func (m *Memo) add(digest checkDigest) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.matched[digest.slot()] = digest
}
