package cache

import (
	"net/netip"
	"time"

	"github.com/rootward/rootward/wire"
)

// FormerRTT returns the round trip that addr had before a Reset, or in an earlier run. It is zero if there was none.
// It says nothing about the present network, but a laptop usually wakes where it slept, or in the same town.
func (s *Servers) FormerRTT(addr netip.Addr) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.former.get(addr, s.lately)
}

// SetFormerRTTs takes in what RTTs returned in an earlier run.
func (s *Servers) SetFormerRTTs(rtts map[netip.Addr]time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for addr, rtt := range rtts {
		s.former.set(addr, rtt, 0, s.lately)
	}
}

// RTTs returns each address's latest round trip over UDP, whether that is a present or a former one.
func (s *Servers) RTTs() map[netip.Addr]time.Duration {
	rtts := map[netip.Addr]time.Duration{}
	add := func(addr netip.Addr, rtt time.Duration) { rtts[addr] = rtt }
	s.mu.Lock()
	defer s.mu.Unlock()
	s.former.each(add)
	eachMeasured(&s.cleartext, add)
	return rtts
}

// eachMeasured visits the addresses that have replied over UDP.
func eachMeasured(endpoints *table[Endpoint, Health], visit func(netip.Addr, time.Duration)) {
	endpoints.each(func(e Endpoint, h Health) {
		if e.Protocol == wire.UDP && h.LastSuccess != 0 {
			visit(e.Addr.Addr(), h.RTT)
		}
	})
}
