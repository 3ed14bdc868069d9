package devices

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const (
	replyTimeout = 2 * time.Second
	maxServers   = 3
)

var errNoAnswer = errors.New("no server on this network answered")

// ReverseDNS asks the servers on this network for the names of addresses.
//
// It does not go through the resolver. That would ask every server of a route, and a machine's own
// resolver is often a public one; it would also follow an alias out into the public DNS.
type ReverseDNS struct {
	// Routes returns the stubs and forwards. Of two for one zone, the first counts.
	Routes    func() []resolver.Route
	Exchanger transport.Exchanger
}

// Lookup is a Lookup.
func (r ReverseDNS) Lookup(ctx context.Context, addr netip.Addr) (wire.Name, error) {
	q := wire.Question{Name: local.ReverseName(addr), Type: wire.TypePTR}
	for _, server := range serversOnSite(closestRoute(r.Routes(), q.Name)) {
		if name, err := r.ask(ctx, server, q); err == nil {
			return name, nil
		}
	}
	return "", errNoAnswer
}

// closestRoute passes over a route for the root, whose servers are there to ask the Internet.
func closestRoute(routes []resolver.Route, name wire.Name) (closest resolver.Route) {
	deepest := wire.Root
	for _, route := range routes {
		zone, err := wire.ParseName(route.Zone)
		if err == nil && name.Within(zone) && zone.Below(deepest) {
			closest, deepest = route, zone
		}
	}
	return closest
}

func serversOnSite(route resolver.Route) (servers []transport.Target) {
	for _, text := range route.Servers {
		server, _, err := transport.ParseTarget(text)
		if err == nil && isOnSite(server.Addr.Addr()) && len(servers) < maxServers {
			server.Trust = transport.Trust{Roots: route.Roots, Pin: route.Pin}
			servers = append(servers, server)
		}
	}
	return servers
}

// isOnSite reports whether an address is one that the Internet does not route.
func isOnSite(addr netip.Addr) bool {
	shared := netip.PrefixFrom(netip.AddrFrom4([4]byte{100, 64}), 10) // RFC 6598, which VPNs use
	return addr.IsPrivate() || addr.IsLoopback() || addr.IsLinkLocalUnicast() || shared.Contains(addr)
}

func (r ReverseDNS) ask(ctx context.Context, server transport.Target, q wire.Question) (wire.Name, error) {
	ctx, cancel := context.WithTimeout(ctx, replyTimeout)
	defer cancel()
	query := wire.Message{ID: uint16(rand.Uint32()), Flags: wire.RD, Question: q}
	raw, err := r.Exchanger.Exchange(ctx, server, query.Append(nil))
	if err != nil {
		return "", err
	}
	reply, err := wire.Parse(raw)
	if err != nil {
		return "", err
	}
	if reply.Rcode != wire.NoError && reply.Rcode != wire.NXDomain {
		return "", errNoAnswer
	}
	for i := range reply.Answer {
		if set := &reply.Answer[i]; set.Type == wire.TypePTR && set.Target() != wire.Root {
			return set.Target(), nil
		}
	}
	return "", nil
}
