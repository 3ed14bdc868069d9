package policy

import (
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"net/netip"
	"reflect"
	"slices"

	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

// Route is a stub or a forward: a zone whose servers are given, and not learnt from its parent.
type Route struct {
	upstream.Zone
	// Fixed are the servers that were given by address.
	Fixed []upstream.Server
	// Hosts are those that were given by name. Their targets lack an address.
	Hosts []upstream.Server
	// Bootstrap is where to ask for the hosts' addresses, if not as usual.
	Bootstrap *Route
	Insecure  bool
	// OrRecurse resolves a name as if there were no route, when the servers have all failed.
	OrRecurse bool
	// Link is the network interface by which the servers are asked, if it must be one.
	Link string
}

// Equal compares two routes, either of which may be nil.
func (r *Route) Equal(other *Route) bool { return r == other || reflect.DeepEqual(r, other) }

// Exception returns the route of a zone that is left out of the route above it, and resolved from the root.
func Exception(zone wire.Name) *Route {
	return &Route{Zone: upstream.Zone{Name: zone, Role: reply.Delegated}}
}

// Routes holds routes by their zones.
type Routes map[wire.Name]*Route

// Routes returns every route in force, which must not be changed.
func (p *Policy) Routes() Routes { return p.routes }

// Route returns the route that name falls under, or nil. A private zone gives way only to a
// configured route below it: the present network must not draw its names to other servers.
func (p *Policy) Route(name wire.Name) *Route {
	zone := Closest(p.routes, name)
	if p.private != nil && name.Within(p.private.route.Name) {
		isConfiguredBelow := zone.Below(p.private.route.Name) && p.settings.Routes[zone] != nil
		if !isConfiguredBelow {
			return &p.private.route
		}
	}
	route := p.routes[zone]
	switch {
	case route == nil || (route.Configured() && zone != p.bypassed):
		return route
	case p.settings.Routes[wire.Root] == nil && p.bypassed != wire.Root:
		return p.routes[wire.Root] // an exception still takes this network's only way to the root
	}
	return nil
}

// Without returns p with an exception in place of the route for zone.
func (p *Policy) Without(zone wire.Name) *Policy {
	next := *p
	next.bypassed = zone
	return &next
}

// Bypassed returns the zone of Without, or zero.
func (p *Policy) Bypassed() wire.Name { return p.bypassed }

// BypassesStubOf reports whether name lies within the zone of Without, and that is a stub's.
func (p *Policy) BypassesStubOf(name wire.Name) bool {
	route := p.routes[p.bypassed]
	return route != nil && route.Role == reply.Stub && name.Within(route.Name)
}

func (p *Policy) routeAt(zone wire.Name) *Route {
	if p.private != nil && p.private.route.Name == zone {
		return &p.private.route
	}
	return p.routes[zone]
}

// HasRoute reports whether name falls under a route for a zone other than the root.
func (p *Policy) HasRoute(name wire.Name) bool {
	route := p.Route(name)
	return route != nil && route.Name != wire.Root
}

// HasConfiguredRoute is HasRoute without the routes of the present network.
func (p *Policy) HasConfiguredRoute(name wire.Name) bool {
	zone := Closest(p.settings.Routes, name)
	return zone != "" && zone != wire.Root
}

// WithNetworkRoutes returns p with other routes from the present network.
// They give way to the configured route for their zone, or for any above it but the root.
func (p *Policy) WithNetworkRoutes(routes Routes) *Policy {
	next := *p
	next.routes = Routes{}
	for zone, route := range routes {
		if !p.HasConfiguredRoute(zone) {
			next.routes[zone] = route
		}
	}
	maps.Copy(next.routes, p.settings.Routes)
	return &next
}

// RoutesLike reports whether p sends every name to the servers that other does.
func (p *Policy) RoutesLike(other *Policy) bool {
	return maps.EqualFunc(p.routes, other.routes, (*Route).Equal)
}

// ForBootstrap returns a policy under which the address of a route's server can be found without needing it.
func (p *Policy) ForBootstrap() *Policy {
	if p.bootstrapping {
		return p
	}
	next := *p
	next.bootstrapping = true
	next.routes = Routes{}
	for zone, route := range p.routes {
		if route.Bootstrap != nil {
			next.routes[zone] = route.Bootstrap
		} else if len(route.Fixed) > 0 || len(route.Hosts) == 0 {
			literal := *route
			literal.Hosts = nil
			next.routes[zone] = &literal
		}
	}
	return &next
}

// IsBootstrapping reports whether p came from ForBootstrap.
func (p *Policy) IsBootstrapping() bool { return p.bootstrapping }

// Private is a stub zone that only some clients see. Other clients may know other servers for the same zone, so
// whatever is fetched for these is kept in a partition of the cache, which the zone and its servers decide.
type Private struct {
	route     Route
	partition uint64
}

// NewPrivate returns the zone that these addresses serve. It is not validated.
func NewPrivate(zone wire.Name, servers []netip.Addr) *Private {
	p := &Private{route: Route{Zone: upstream.Zone{Name: zone, Role: reply.Stub}, Insecure: true}}
	identity := []byte(zone)
	for _, addr := range slices.SortedFunc(slices.Values(servers), netip.Addr.Compare) {
		p.route.Fixed = append(p.route.Fixed, upstream.ServerAt("", addr))
		identity = append(addr.AppendTo(identity), ' ')
	}
	digest := sha256.Sum256(identity)
	p.partition = binary.BigEndian.Uint64(digest[:]) | 1 // never zero
	return p
}

// WithPrivate returns p as the clients of a private zone see it. That may be nil.
func (p *Policy) WithPrivate(zone *Private) *Policy {
	if zone == nil {
		return p
	}
	next := *p
	next.private = zone
	return &next
}

// Partition returns the part of the cache that is used under p. It is zero for the one that all clients share.
func (p *Policy) Partition() uint64 {
	if p.private == nil {
		return 0
	}
	return p.private.partition
}
