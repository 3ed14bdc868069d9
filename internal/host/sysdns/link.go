package sysdns

import (
	"net"
	"net/netip"
	"slices"
	"strings"
)

const maxPerLink = 32

// Link is the resolvers that one network handed out, and the domains that it says are its own.
type Link struct {
	// Interface is empty if the source does not say.
	Interface string       `json:"interface,omitempty"`
	Servers   []netip.Addr `json:"servers,omitempty"`
	Domains   []string     `json:"domains,omitempty"`
	// Search is those of Domains that also complete short names.
	Search []string `json:"search,omitempty"`
	// VPN marks a tunnel, whose word counts before that of the network that it runs over.
	VPN bool `json:"vpn,omitempty"`
}

func (l *Link) addServers(words ...string) {
	for _, word := range words {
		addr, err := netip.ParseAddr(word)
		if err == nil && !addr.IsUnspecified() {
			l.Servers = appendNew(l.Servers, addr)
		}
	}
}

// addDomains takes a leading ~ to mean, as resolved and NetworkManager do, that short names are not completed with it.
func (l *Link) addDomains(words ...string) {
	for _, word := range words {
		domain := strings.ToLower(strings.Trim(word, "~."))
		if domain == "" || strings.ContainsFunc(domain, endsAWord) {
			continue
		}
		l.Domains = appendNew(l.Domains, domain)
		if word[0] != '~' {
			l.Search = appendNew(l.Search, domain)
		}
	}
}

// endsAWord is true of what would let a domain from DHCP write more than itself into resolv.conf.
func endsAWord(c rune) bool { return c <= ' ' || c == 0x7F || c == '#' || c == ';' }

func appendNew[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) || len(list) >= maxPerLink {
		return list
	}
	return append(list, item)
}

// isTunnel reports whether an interface carries packets without hardware addresses, as those of VPNs do.
func isTunnel(name string) bool {
	i, err := net.InterfaceByName(name)
	return err == nil && len(i.HardwareAddr) == 0 && i.Flags&net.FlagLoopback == 0
}

// withZone gives a link-local address the interface without which it cannot be reached.
func withZone(addr netip.Addr, name string) netip.Addr {
	if addr.Is6() && addr.IsLinkLocalUnicast() && addr.Zone() == "" {
		return addr.WithZone(name)
	}
	return addr
}
