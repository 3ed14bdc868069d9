package listeners

import (
	"net/netip"
	"slices"

	"github.com/rootward/rootward/internal/config"
)

// proxying says where the PROXY protocol is spoken, and by whom.
type proxying struct {
	at   config.ProxiedAddresses
	from []netip.Prefix
}

func proxyingOf(cfg *config.Config) *proxying {
	return &proxying{at: cfg.Listen.Proxied(), from: cfg.Proxies.Prefixes()}
}

// proxiesAt is asked as queries arrive, so that a reload reaches the listeners that stay open.
func (s *Set) proxiesAt(listener netip.AddrPort) []netip.Prefix {
	if p := s.proxying.Load(); p != nil && p.at.Covers(listener) {
		return p.from
	}
	return nil
}

// proxiedLast puts off the addresses that would not answer a bare query if this machine is among the proxies.
func proxiedLast(addrs []netip.AddrPort, cfg *config.Config) []netip.AddrPort {
	var direct, proxied []netip.AddrPort
	at := cfg.Listen.Proxied()
	for _, addr := range addrs {
		if at.Covers(addr) {
			proxied = append(proxied, addr)
		} else {
			direct = append(direct, addr)
		}
	}
	return slices.Concat(direct, proxied)
}
