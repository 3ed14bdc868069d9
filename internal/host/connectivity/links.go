package connectivity

// Which of the system's links count, and for what.

import (
	"fmt"
	"net/netip"
	"runtime"
	"slices"

	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/transport"
)

// maxSystemServers bounds the resolvers that stand for "system".
const maxSystemServers = 6

// Links returns the links whose resolvers may be asked, less this daemon's own addresses. vpns are those that the
// owner has said to be VPNs. While a VPN has every name, it is the only one.
func Links(system sysdns.System, isOurs func(transport.Target) bool, vpns []string) []sysdns.Link {
	links := system.Links()
	for i := range links {
		links[i].Servers = slices.DeleteFunc(links[i].Servers, func(addr netip.Addr) bool { return isOurs(do53(addr)) })
		if slices.Contains(vpns, links[i].Interface) {
			links[i].VPN = true
			links[i].MayBeModem = false
		}
		links[i].Bypassed = links[i].Bypassed || system.Bypasses(links[i])
	}
	links = slices.DeleteFunc(links, func(l sysdns.Link) bool { return len(l.Servers) == 0 })
	if i := slices.IndexFunc(links, hasAllNames); i >= 0 {
		return links[i : i+1]
	}
	others := slices.DeleteFunc(slices.Clone(links), isVPN)
	return append(slices.DeleteFunc(links, func(l sysdns.Link) bool { return !l.VPN }), others...)
}

func isVPN(link sysdns.Link) bool { return link.VPN }

// hasAllNames believes only a VPN: NetworkManager makes the same claim for any link with a default route.
func hasAllNames(link sysdns.Link) bool { return link.AllNames && link.VPN && !link.MayBeModem }

// general leaves out the links that are only for their own domains, such as a bridge to virtual machines.
func general(links []sysdns.Link) []sysdns.Link {
	return slices.DeleteFunc(slices.Clone(links), func(l sysdns.Link) bool { return l.RoutingOnly })
}

// SystemServers returns the resolvers that "system" stands for.
func SystemServers(links []sysdns.Link) []netip.Addr { return serversOf(general(links)) }

func (s *Supervisor) systemServers() []netip.Addr { return SystemServers(*s.links.Load()) }

// serversOf returns the links' resolvers, each once.
func serversOf(links []sysdns.Link) (all []netip.Addr) {
	for _, link := range links {
		for _, addr := range link.Servers {
			if !slices.Contains(all, addr) && len(all) < maxSystemServers {
				all = append(all, addr)
			}
		}
	}
	return all
}

func (s *Supervisor) readLinks() {
	links := Links(s.opts.System, s.opts.IsOurs, s.opts.VPNLinks)
	keepTied(links, *s.links.Load())
	s.links.StoreIfDifferent(&links)
	s.followVPN(links)
	network := fmt.Sprint(links)
	if s.opts.Way != nil {
		network += s.opts.Way()
	}
	if s.network != "" && s.network != network {
		s.forgetLocalNames()
	}
	s.network = network
	if last := s.autoOpenedOn.Load(); last != nil && *last != s.network {
		s.autoOpenedOn.Store(nil)
	}
}

// keepTied ignores a route that leads away from a VPN which has carried its resolvers' queries so far. The VPN is
// going down, or the outer network has handed out that route, as DHCP's option 121 lets it.
func keepTied(links, before []sysdns.Link) {
	for i, link := range links {
		wasTied := func(old sysdns.Link) bool {
			return old.Interface == link.Interface && slices.Equal(old.Servers, link.Servers) && !old.Bypassed
		}
		if slices.ContainsFunc(before, wasTied) {
			links[i].Bypassed = false
		}
	}
}

// onlyWayTo returns the interface that queries to a VPN's resolvers are tied to, or nothing. When the VPN goes down,
// they must not follow the default route to a stranger who has the same address.
func onlyWayTo(link sysdns.Link) string {
	canTie := runtime.GOOS != "freebsd" // where every query with a link would fail
	if link.VPN && !link.Bypassed && canTie {
		return link.Interface
	}
	return ""
}

func targetsOf(link sysdns.Link) (targets []transport.Target) {
	for _, addr := range link.Servers {
		to := do53(addr)
		to.Link = onlyWayTo(link)
		targets = append(targets, to)
	}
	return targets
}

func do53(addr netip.Addr) transport.Target {
	return transport.Target{Addr: netip.AddrPortFrom(addr, transport.PortDo53)}
}

func texts(addrs []netip.Addr) (all []string) {
	for _, addr := range addrs {
		all = append(all, addr.String())
	}
	return all
}
