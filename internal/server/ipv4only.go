package server

import (
	"net/netip"

	"github.com/rootward/rootward/internal/host/nat64"
	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// IPv4Only returns the source for ipv4only.arpa. With a DNS64 prefix, it gives that. Without one it gives way
// to any forwarder, even one for all names, since that may have a prefix which clients need (RFC 8880 §7.1).
func IPv4Only(r *resolver.Resolver, dns64 netip.Prefix) local.Source {
	if dns64.IsValid() {
		return local.NewIPv4Only(r.HasRoute, func(v4 netip.Addr) netip.Addr { return nat64.Embed(dns64, v4) })
	}
	routed := func(name wire.Name) bool { return r.HasRoute(name) || r.IsForwarded(name) }
	return local.NewIPv4Only(routed, nil)
}
