package infra

import (
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

const (
	// A family is suspect for familyMemory once this many unrelated servers have been silent over it.
	witnessesNeeded = 3
	familyMemory    = 30 * time.Minute
)

// Standing is how far IPv4 or IPv6 is believed to work from here.
type Standing uint8

// Standings.
const (
	// Working is a family that nothing speaks against.
	Working Standing = iota
	// InDoubt is one that has not answered since some server was silent over it. That may be the server's
	// fault, so its addresses keep their place. But an unmeasured one is not worth waiting for alone.
	InDoubt
	// Suspect is one whose addresses come last.
	Suspect
)

// PreferredAddressType returns the type of address to look up first.
func (s *Servers) PreferredAddressType() wire.Type {
	if s.families.ipv4.suspectUntil.Load() > s.families.ipv6.suspectUntil.Load() {
		return wire.TypeAAAA
	}
	return wire.TypeA
}

type families struct{ ipv4, ipv6 family }

func (f *families) of(e cache.Endpoint) *family {
	if e.Addr.Addr().Is4() {
		return &f.ipv4
	}
	return &f.ipv6
}

func (f *families) forget() {
	f.ipv4.replied(0)
	f.ipv6.replied(0)
}

// family is the evidence against IPv4 or IPv6 since it last carried a reply.
type family struct {
	// These are read for every address that is rated, and written under mu.
	suspectUntil atomic.Int64
	inDoubt      atomic.Bool

	mu        sync.Mutex
	lastReply time.Duration
	witnesses []witness
}

// witness is a server that was silent while the other family answered.
type witness struct {
	addr         netip.Addr
	server, zone wire.Name
}

// isRelatedTo reports whether one operator's mistake could explain both.
func (w witness) isRelatedTo(other witness) bool {
	sameServer := w.server != "" && w.server == other.server
	return sameServer || w.addr == other.addr || w.zone == other.zone
}

func (f *family) standing(now time.Duration) Standing {
	switch {
	case int64(now) < f.suspectUntil.Load():
		return Suspect
	case f.inDoubt.Load():
		return InDoubt
	}
	return Working
}

func (f *family) replied(at time.Duration) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.lastReply = at
	f.witnesses = nil
	f.inDoubt.Store(false)
	f.suspectUntil.Store(0)
}

func (f *family) hasNoRoute(now time.Duration) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.suspectUntil.Store(int64(now + familyMemory))
}

// lost takes in a query that got no reply while the other family gave one.
func (f *family) lost(q *Query, now time.Duration) {
	w := witness{q.To.Addr.Addr(), q.Server, q.Zone}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.lastReply > q.Sent || slices.ContainsFunc(f.witnesses, w.isRelatedTo) {
		return
	}
	f.inDoubt.Store(true)
	f.witnesses = append(f.witnesses, w)
	if len(f.witnesses) == witnessesNeeded {
		f.witnesses = nil // once this lapses, it takes new evidence
		f.suspectUntil.Store(int64(now + familyMemory))
	}
}
