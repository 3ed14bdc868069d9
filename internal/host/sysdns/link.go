package sysdns

import (
	"net/netip"
	"slices"
	"strings"
)

const (
	// maxPerLink bounds a link's resolvers, and a search list, which programs try name by name.
	maxPerLink = 32
	// MaxDomains bounds each link's domains. It is the most that systemd-resolved takes.
	MaxDomains = 1024
)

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
	// MayBeModem says that the tunnel could as well be the way to a provider: PPP is used for both.
	MayBeModem bool `json:"may_be_modem,omitempty"`
	// AllNames says that the system has been told to send every name here. Any network may have that said of it.
	AllNames bool `json:"all_names,omitempty"`
	// RoutingOnly says that the system asks these resolvers about Domains and nothing else.
	RoutingOnly bool `json:"routing_only,omitempty"`
	// Bypassed says that a VPN's resolvers are reached by another interface. See System.Bypasses.
	Bypassed bool `json:"bypassed,omitempty"`
}

func (l *Link) addServers(words ...string) {
	for _, word := range words {
		addr, err := netip.ParseAddr(word)
		if err == nil && !addr.IsUnspecified() {
			l.Servers = appendNew(l.Servers, withZone(addr, l.Interface), maxPerLink)
		}
	}
}

// addDomains takes a leading ~ to mean, as resolved and NetworkManager do, that short names are not completed with it.
func (l *Link) addDomains(words ...string) {
	for _, word := range words {
		l.AllNames = l.AllNames || word == "~." || word == "~"
		domain := strings.ToLower(strings.Trim(word, "~."))
		if domain == "" || strings.ContainsFunc(domain, endsAWord) {
			continue
		}
		l.Domains = appendNew(l.Domains, domain, MaxDomains)
		if word[0] != '~' {
			l.Search = appendNew(l.Search, domain, maxPerLink)
		}
	}
}

// hasOnlyRoutingDomains is what makes resolved keep other names from a link, unless it is told otherwise.
func (l *Link) hasOnlyRoutingDomains() bool {
	return l.Domains != nil && l.Search == nil && !l.AllNames
}

// endsAWord is true of what would let a domain from DHCP write more than itself into resolv.conf.
func endsAWord(c rune) bool { return c <= ' ' || c == 0x7F || c == '#' || c == ';' }

func appendNew[T comparable](list []T, item T, most int) []T {
	if len(list) >= most || slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

// withZone gives a link-local address the interface without which it cannot be reached.
func withZone(addr netip.Addr, name string) netip.Addr {
	if addr.Is6() && addr.IsLinkLocalUnicast() && addr.Zone() == "" {
		return addr.WithZone(name)
	}
	return addr
}
