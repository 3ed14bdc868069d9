package connectivity

import (
	"context"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"sync"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/specialuse"
	"github.com/rootward/rootward/wire"
)

// lookUpAtOnce bounds the domains about which the public DNS is being consulted.
const lookUpAtOnce = 8

func withinAny(name wire.Name, zones ...string) bool {
	return slices.ContainsFunc(zones, func(zone string) bool { return name.Within(wire.MustName(zone)) })
}

// publicDNS says whether the public DNS can be consulted about a domain.
type publicDNS uint8

const (
	publicDNSUnavailable publicDNS = iota
	publicDNSAvailable
)

func publicDNSIn(state State) publicDNS {
	if state.Resolves() {
		return publicDNSAvailable
	}
	return publicDNSUnavailable
}

// routing is what the local routes were last decided for.
type routing struct {
	links   string
	settled bool    // no domain is waiting for the public DNS
	signed  []claim // those that are not followed, for that reason
}

// routeLocalNames sends the links' domains to their resolvers. It decides what it
// can at once, and the rest when the public DNS can be consulted.
func (s *Supervisor) routeLocalNames(ctx context.Context, public publicDNS) {
	links := fmt.Sprint(*s.links.Load())
	if !s.opts.LocalNames {
		return
	}
	canDecideMore := !s.routed.settled && public == publicDNSAvailable
	if s.routed.links == links && !canDecideMore {
		return
	}
	routes, routed := s.localRoutesFor(ctx, public)
	routed.links = links
	s.routed = routed
	if previous := s.LocalRoutes(); !reflect.DeepEqual(previous, routes) {
		s.replaceLocalRoutes(previous, routes)
	}
}

// RouteFor is for a command that resolves one name, and does not Run. It takes the way to the root from known, which is
// a running daemon's status, or finds it if that is nil. It consults the public DNS about the links' domains only if
// the name lies within one.
func (s *Supervisor) RouteFor(ctx context.Context, name wire.Name, known *Status) {
	if known != nil {
		s.vpn.Store(known.VPN)
		s.status.Store(known)
		s.dns64.Store(&known.DNS64)
	}
	s.readLinks()
	if known == nil {
		s.enter(s.diagnose(ctx))
		s.findDNS64(ctx)
	}
	s.useRoutes(nil)
	public := publicDNSUnavailable
	if slices.ContainsFunc(*s.links.Load(), func(link sysdns.Link) bool { return claims(link, name) }) {
		public = publicDNSAvailable
	}
	s.routeLocalNames(ctx, public)
}

// replaceLocalRoutes also flushes the zones that other servers now answer for.
func (s *Supervisor) replaceLocalRoutes(previous, routes []resolver.Route) {
	s.useRoutes(routes)
	if changed := changedZones(previous, routes); changed != nil {
		s.opts.Resolver.Cache().Flush(changed...)
	}
}

// forgetLocalNames is for another network, whose resolver may have the same address and domain as the last one's.
func (s *Supervisor) forgetLocalNames() {
	if all := changedZones(s.LocalRoutes(), nil); all != nil {
		s.opts.Resolver.Cache().Flush(all...)
	}
}

// LocalRoutes returns the routes to the network's resolvers that are in force. Do not change them.
func (s *Supervisor) LocalRoutes() []resolver.Route { return *s.localRoutes.Load() }

func changedZones(previous, routes []resolver.Route) (changed []cache.Selection) {
	before, after := serversByZone(previous), serversByZone(routes)
	for _, route := range slices.Concat(previous, routes) {
		if !slices.Equal(before[route.Zone], after[route.Zone]) {
			changed = append(changed, cache.Selection{Name: wire.MustName(route.Zone), Subtree: true})
		}
	}
	return changed
}

func serversByZone(routes []resolver.Route) map[string][]string {
	servers := map[string][]string{}
	for _, route := range routes {
		servers[route.Zone] = route.Servers
	}
	return servers
}

func (s *Supervisor) routesSettled() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	isRouted := s.routed.settled && s.routed.links == fmt.Sprint(*s.links.Load())
	return !s.awaitsDNS64 && (isRouted || !s.opts.LocalNames)
}

func (s *Supervisor) localRoutesFor(ctx context.Context, public publicDNS) (routes []resolver.Route, r routing) {
	links := *s.links.Load()
	claimed, onlyWay := claimsOf(links), map[string]string{}
	for _, link := range links {
		onlyWay[link.Interface] = onlyWayTo(link)
	}
	r.settled = true
	for i, standing := range s.standings(ctx, claimed, public) {
		c := claimed[i]
		if standing == undecided {
			standing = s.standingMeanwhile(c)
			r.settled = false
		}
		if standing == signed {
			r.signed = append(r.signed, c)
		}
		if standing == private || standing == unsigned {
			route := resolver.Route{Zone: c.domain.String(), Servers: texts(c.link.Servers), Forward: true}
			route.Insecure = standing == private
			route.Link = onlyWay[c.link.Interface]
			routes = append(routes, route)
		}
	}
	return append(routes, s.unclaimedRoutes(links, claimed)...), r
}

// unclaimedRoutes returns those for what a network's resolver knows without saying so:
// the names of private addresses, and of the router's own pages.
func (s *Supervisor) unclaimedRoutes(links []sysdns.Link, claimed []claim) (routes []resolver.Route) {
	add := func(zones []string, to []sysdns.Link) {
		route := resolver.Route{Servers: texts(serversOf(to)), Forward: true, Insecure: true}
		if len(to) == 1 {
			route.Link = onlyWayTo(to[0])
		}
		for _, zone := range zones {
			name := wire.MustName(zone)
			taken := slices.ContainsFunc(claimed, func(c claim) bool { return c.domain == name })
			if route.Servers != nil && !taken && !s.hasOwnAnchor(name) {
				route.Zone = name.String()
				routes = append(routes, route)
			}
		}
	}
	add(specialuse.PrivateReverseZones(), withoutPublicResolvers(links))
	add(routerNames(), slices.DeleteFunc(general(links), isVPN))
	return routes
}

// withoutPublicResolvers leaves out those on the Internet, such as a router has from its provider. They know nothing
// of private addresses, and must not be told (RFC 6303).
func withoutPublicResolvers(links []sysdns.Link) (inside []sysdns.Link) {
	isPublic := func(addr netip.Addr) bool {
		carrierNAT, labs := netip.MustParsePrefix("100.64.0.0/10"), netip.MustParsePrefix("198.18.0.0/15")
		return addr.IsGlobalUnicast() && !addr.IsPrivate() && !carrierNAT.Contains(addr) && !labs.Contains(addr)
	}
	for _, link := range links {
		if !hasAllNames(link) {
			link.Servers = slices.DeleteFunc(slices.Clone(link.Servers), isPublic)
		}
		inside = append(inside, link)
	}
	return inside
}

// standing is what a domain that the network claims is, in the public DNS.
type standing uint8

const (
	undecided standing = iota
	private            // no public name can lie there, so the network's word is all there is
	unsigned           // public, and routed with validation left on
	signed             // the claim is ignored, or any network could claim com
	reserved           // never to be looked up, or under the owner's trust anchor: the claim is ignored
)

// standingMeanwhile is what holds until a domain can be decided: what the routes in force say.
// A VPN's new domain is routed at once, with validation, so that its names are shown to nobody else meanwhile.
func (s *Supervisor) standingMeanwhile(c claim) standing {
	name := c.domain
	routes := *s.localRoutes.Load()
	switch i := slices.IndexFunc(routes, func(r resolver.Route) bool { return r.Zone == name.String() }); {
	case i < 0 && c.link.VPN:
		return unsigned
	case i < 0:
		return undecided
	case routes[i].Insecure:
		return private
	}
	return unsigned
}

func (s *Supervisor) standings(ctx context.Context, claimed []claim, public publicDNS) []standing {
	all, turns := make([]standing, len(claimed)), make(chan struct{}, lookUpAtOnce)
	var deciding sync.WaitGroup
	for i, c := range claimed {
		turns <- struct{}{}
		deciding.Go(func() {
			all[i] = s.standing(ctx, c.domain, public)
			<-turns
		})
	}
	deciding.Wait()
	return all
}

func (s *Supervisor) hasOwnAnchor(name wire.Name) bool {
	anchor := s.opts.Resolver.Anchors().Closest(name)
	return anchor != "" && anchor != wire.Root
}

func (s *Supervisor) standing(ctx context.Context, name wire.Name, public publicDNS) standing {
	switch {
	case name == wire.Root, s.hasOwnAnchor(name):
		return reserved
	case withinAny(name, "onion", "invalid", "localhost", "alt", "resolver.arpa", ipv4Only):
		return reserved
	case withinAny(name, routerNames()...):
		return private
	case withinAny(name, privateSuffixes()...), withinAny(name, specialuse.PrivateReverseZones()...):
		return private
	case withinAny(name, "service.arpa"): // each network has its own (RFC 9665)
		return private
	case public == publicDNSUnavailable:
		return undecided
	}
	return s.lookUpStanding(ctx, name)
}

func (s *Supervisor) lookUpStanding(ctx context.Context, name wire.Name) standing {
	lookup := func(name wire.Name, t wire.Type) resolver.Answer {
		return s.opts.Resolver.Lookup(ctx, resolver.Query{Question: wire.Question{Name: name, Type: t}})
	}
	if tld := lookup(name.Suffix(1), wire.TypeDS); tld.Rcode == wire.NXDomain && tld.Authentic {
		return private
	}
	// The zone that the name lies in decides, not an alias's target nor an opt-out span.
	a := lookup(name, wire.TypeCNAME)
	soa := slices.IndexFunc(a.Authority, func(set wire.RRset) bool { return set.Type == wire.TypeSOA })
	if soa >= 0 && a.Security == wire.Insecure {
		a = lookup(a.Authority[soa].Name, wire.TypeSOA)
	}
	switch a.Security {
	case wire.Insecure, wire.Unchecked:
		return unsigned
	case wire.Indeterminate:
		return undecided
	}
	return signed
}
