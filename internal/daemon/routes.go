package daemon

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

func routes(cfg *config.Config) (all []resolver.Route, err error) {
	add := func(route resolver.Route, caFile config.Path) {
		if err == nil {
			route.Roots, err = certs.ReadPool(string(caFile))
		}
		route.Servers = asciiServers(route.Servers)
		all = append(all, route)
	}
	for _, s := range cfg.Stubs {
		add(resolver.Route{Zone: s.Zone.String(), Servers: s.Servers, Insecure: s.Insecure, Pin: s.Pin, Transport: s.Transport, Mode: s.Mode}, s.CAFile)
	}
	for _, f := range cfg.Forwards {
		add(resolver.Route{Zone: f.Zone.String(), Servers: f.Servers, Insecure: f.Insecure, Pin: f.Pin, Forward: true}, f.CAFile)
	}
	if err != nil {
		return nil, fmt.Errorf("ca_file: %w", err)
	}
	return all, nil
}

func asciiServers(servers []string) (ascii []string) {
	for _, server := range servers {
		ascii = append(ascii, names.InURL(server))
	}
	return ascii
}

// refuseSelfForwarding catches the plain case at once. The resolver finds loops through others as they happen.
func (ls listeners) refuseSelfForwarding(cfg *config.Config) error {
	all, _ := routes(cfg)
	for _, route := range all {
		for _, server := range route.Servers {
			target, host, _ := transport.ParseTarget(server)
			if host == "localhost" {
				target = target.WithAddr(netip.AddrFrom4([4]byte{127, 0, 0, 1}))
			}
			if ls.receives(target) {
				return fmt.Errorf("%s, a server for %s, is this resolver itself; forwarding to it would be a loop", server, route.Zone)
			}
		}
	}
	return nil
}

// receives reports whether a query to the target would arrive at one of our listeners.
func (ls listeners) receives(target transport.Target) bool {
	addr := target.Addr.Addr().WithZone("")
	return slices.ContainsFunc(ls, func(l listener) bool {
		if l.Addr().Port() != target.Addr.Port() || max(l.kind.protocol, wire.TCP) != max(target.Protocol, wire.TCP) {
			return false
		}
		bound := l.Addr().Addr().WithZone("")
		return bound == addr || bound.Is4() == addr.Is4() && (bound.IsUnspecified() && isLocal(addr) || addr.IsUnspecified() && bound.IsLoopback())
	})
}

func isLocal(addr netip.Addr) bool {
	return addr.IsLoopback() || addr.IsUnspecified() || slices.Contains(localAddresses(), addr)
}
