package connectivity

import (
	"context"
	"fmt"
	"net/netip"
	"reflect"
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/specialuse"
	"github.com/rootward/rootward/wire"
)

// maxDomains bounds the search domains taken from all links together.
const maxDomains = 32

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
	if state.resolves() {
		return publicDNSAvailable
	}
	return publicDNSUnavailable
}

// routing is what the local routes were last decided for.
type routing struct {
	links   string
	settled bool // no domain is waiting for the public DNS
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
	routes, settled := s.localRoutesFor(ctx, public)
	s.routed = routing{links: links, settled: settled}
	if previous := s.LocalRoutes(); !reflect.DeepEqual(previous, routes) {
		s.replaceLocalRoutes(previous, routes)
	}
}

// RouteFor is for a command that resolves one name, and does not Run. It routes the links' domains once,
// and consults the public DNS about them only if the name lies within one.
func (s *Supervisor) RouteFor(ctx context.Context, name wire.Name) {
	s.readLinks()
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
	for _, route := range slices.Concat(previous, routes) {
		same := func(other resolver.Route) bool {
			return other.Zone == route.Zone && slices.Equal(other.Servers, route.Servers)
		}
		if !slices.ContainsFunc(routes, same) || !slices.ContainsFunc(previous, same) {
			changed = append(changed, cache.Selection{Name: wire.MustName(route.Zone), Subtree: true})
		}
	}
	return changed
}

func (s *Supervisor) routesSettled() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.opts.LocalNames {
		return true
	}
	return s.routed.settled && s.routed.links == fmt.Sprint(*s.links.Load())
}

// privateSuffixes are where no public name can lie.
func privateSuffixes() []string {
	return []string{"lan", "corp", "home", "internal", "local", "localdomain", "home.arpa"}
}

// claim is a domain, and the resolvers of the link that it belongs to.
type claim struct {
	domain  wire.Name
	servers []netip.Addr
}

// domainsOf gives a VPN that names no domain the private suffixes.
func domainsOf(link sysdns.Link) []string {
	if link.VPN && len(link.Domains) == 0 {
		return privateSuffixes()
	}
	return link.Domains
}

func claims(link sysdns.Link, name wire.Name) bool {
	return slices.ContainsFunc(domainsOf(link), func(domain string) bool {
		zone, err := names.Parse(domain)
		return err == nil && name.Within(zone)
	})
}

// claimsOf gives each domain to the first link that names it. Within a VPN's domains no later link may
// claim anything, or the hotel could ask for the company's names.
func claimsOf(links []sysdns.Link) (all []claim) {
	add := func(domain string, i int) {
		name, err := names.Parse(domain)
		taken := slices.ContainsFunc(all, func(c claim) bool { return c.domain == name })
		vpnClaims := func(l sysdns.Link) bool { return l.VPN && claims(l, name) }
		withinVPN := !links[i].VPN && slices.ContainsFunc(links[:i], vpnClaims)
		if err == nil && !taken && !withinVPN && len(all) < maxDomains {
			all = append(all, claim{name, links[i].Servers})
		}
	}
	for i, link := range links {
		for _, domain := range link.Domains {
			add(domain, i)
		}
	}
	for i, link := range links { // after all that are named, by other VPNs too
		for _, domain := range domainsOf(link) {
			add(domain, i)
		}
	}
	return all
}

func (s *Supervisor) localRoutesFor(ctx context.Context, public publicDNS) (routes []resolver.Route, settled bool) {
	settled = true
	claimed := claimsOf(*s.links.Load())
	for _, c := range claimed {
		standing := s.standing(ctx, c.domain, public)
		if standing == undecided {
			standing = s.lastStanding(c.domain)
			settled = false
		}
		if standing == private || standing == unsigned {
			route := resolver.Route{Zone: c.domain.String(), Servers: texts(c.servers), Forward: true}
			route.Insecure = standing == private
			routes = append(routes, route)
		}
	}
	servers := texts(s.systemServers())
	for _, zone := range specialuse.PrivateReverseZones() {
		name := wire.MustName(zone)
		taken := slices.ContainsFunc(claimed, func(c claim) bool { return c.domain == name })
		if servers != nil && !taken && s.standing(ctx, name, publicDNSUnavailable) == private {
			routes = append(routes, resolver.Route{Zone: zone, Servers: servers, Forward: true, Insecure: true})
		}
	}
	return routes, settled
}

// standing is what a domain that the network claims is, in the public DNS.
type standing uint8

const (
	undecided standing = iota
	private            // no public name can lie there, so the network's word is all there is
	unsigned           // public, and routed with validation left on
	protected          // signed, or never to be looked up: the claim is ignored
)

// lastStanding is what the routes in force say of a domain, which holds until it can be decided again.
func (s *Supervisor) lastStanding(name wire.Name) standing {
	routes := *s.localRoutes.Load()
	switch i := slices.IndexFunc(routes, func(r resolver.Route) bool { return r.Zone == name.String() }); {
	case i < 0:
		return undecided
	case routes[i].Insecure:
		return private
	}
	return unsigned
}

func (s *Supervisor) standing(ctx context.Context, name wire.Name, public publicDNS) standing {
	anchor := s.opts.Resolver.Anchors().Closest(name)
	hasOwnAnchor := anchor != "" && anchor != wire.Root
	switch {
	case name == wire.Root, hasOwnAnchor, withinAny(name, "onion", "invalid", "localhost", "alt", "resolver.arpa"):
		return protected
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
	return protected
}
