package cache

import (
	"maps"
	"net/netip"
	"time"

	"github.com/rootward/rootward/wire"
)

// FormerRTT returns the round trip that addr had before a Reset, or in an earlier run. It is zero if there was none.
// It says nothing about the present network, but a laptop usually wakes where it slept, or in the same town.
func (s *Servers) FormerRTT(addr netip.Addr) time.Duration {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.former.get(addr)
}

// SetFormerRTTs takes in what RTTs returned in an earlier run.
func (s *Servers) SetFormerRTTs(rtts map[netip.Addr]time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for addr, rtt := range rtts {
		s.former.set(addr, rtt)
	}
}

// RTTs returns each address's latest round trip over UDP, whether that is a present or a former one.
func (s *Servers) RTTs() map[netip.Addr]time.Duration {
	s.mu.RLock()
	defer s.mu.RUnlock()
	rtts := s.former.copy()
	maps.Insert(rtts, s.measured)
	return rtts
}

// measured yields the addresses that have replied over UDP. It is called with s.mu held.
func (s *Servers) measured(yield func(netip.Addr, time.Duration) bool) {
	for e, h := range s.endpoints.copy() {
		if e.Protocol == wire.UDP && h.LastSuccess != 0 && !yield(e.Addr.Addr(), h.RTT) {
			return
		}
	}
}
