package listeners

// Telling whether a server that we would ask is this daemon itself.

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// refuseSelfForwarding catches the plain case at once. The resolver finds loops through others as they happen.
func (ls list) refuseSelfForwarding(routes []resolver.Route) error {
	for _, route := range routes {
		for _, server := range route.Servers {
			target, host, _ := transport.ParseTarget(server)
			if host == "localhost" {
				target = target.WithAddr(IPv4Loopback())
			}
			if ls.receives(target) {
				const problem = "%s, a server for %s, is this resolver itself; forwarding to it would be a loop"
				return fmt.Errorf(problem, server, route.Zone)
			}
		}
	}
	return nil
}

// receives reports whether a query to the target would arrive at one of our listeners.
func (ls list) receives(target transport.Target) bool {
	addr := target.Addr.Addr().WithZone("").Unmap()
	return slices.ContainsFunc(ls, func(l listener) bool {
		return l.socket.Addr().Port() == target.Addr.Port() &&
			sameListener(l.kind.protocol, target.Protocol) &&
			arrivesAt(addr, l.socket.Addr().Addr().WithZone(""))
	})
}

// WouldReceive reports whether a plain query to addr would arrive at listen.dns, which need not be open yet.
func WouldReceive(cfg *config.Config, addr netip.AddrPort) bool {
	to := addr.Addr().WithZone("").Unmap()
	for _, address := range cfg.Listen.DNS {
		for _, bound := range address.Expand(dnsPort) {
			if bound.Port() == addr.Port() && arrivesAt(to, bound.Addr().WithZone("")) {
				return true
			}
		}
	}
	return false
}

// sameListener reports whether one listener serves both protocols, as it does UDP and TCP.
func sameListener(a, b wire.Protocol) bool {
	bothPlain := !a.Encrypted() && !b.Encrypted()
	return a == b || bothPlain
}

// arrivesAt reports whether what is sent to addr reaches a socket that is bound to the other address.
func arrivesAt(addr, bound netip.Addr) bool {
	switch {
	case addr == bound:
		return true
	case addr.Is4() != bound.Is4():
		return false
	case bound.IsUnspecified():
		return isLocal(addr)
	}
	return addr.IsUnspecified() && bound.IsLoopback()
}

func isLocal(addr netip.Addr) bool {
	return addr.IsLoopback() || addr.IsUnspecified() || slices.Contains(localAddresses(), addr)
}
