package server

import (
	"crypto/rand"
	"crypto/sha256"
	"net/netip"
	"strings"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/wire"
)

// proofPrefix begins the first label of a name that tests whether a program's questions arrive here.
const proofPrefix = "rootward-check-"

// NewProof returns a fresh name under domain, and the address that only a Rootward on this machine gives for it.
func NewProof(domain string) (name string, want netip.Addr) {
	label := proofPrefix + strings.ToLower(rand.Text())
	return label + "." + domain + ".", proofAddress(label)
}

// proofAddress lies in 198.18.0.0/15, which is set aside for tests (RFC 2544).
func proofAddress(label string) netip.Addr {
	digest := sha256.Sum256([]byte(label))
	return netip.AddrFrom4([4]byte{198, 18 | digest[0]&1, digest[1], digest[2]})
}

// answerProof answers only this machine, so that a Rootward further along the way is not taken for this one.
func answerProof(q wire.Question, client netip.Addr) (result, bool) {
	label := q.Name.FirstLabel()
	if !strings.HasPrefix(label, proofPrefix) || !client.IsLoopback() {
		return result{}, false
	}
	r := result{authoritative: true, source: observe.FromLocal}
	if q.Type == wire.TypeA {
		r.answer.Records = []wire.RRset{wire.AddressRRset(q.Name, 0, proofAddress(label))}
	}
	return r, true
}
