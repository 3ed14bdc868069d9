package sysdns

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
)

// adapter is what Windows says of a network adapter that is up.
type adapter struct {
	name, description string
	kind, metric      uint32
	servers, suffixes []string
}

// Kinds of adapter, from IANA's list of interface types.
const (
	kindPPP      = 23 // Windows's own VPN client, and PPPoE
	kindLoopback = 24
	kindVirtual  = 53 // Wintun, WireGuard and TAP
)

// adapterLinks puts the lowest metric first. That adapter is the one that Windows asks about every name.
func adapterLinks(adapters []adapter) (links []Link) {
	standIns := netip.MustParsePrefix("fec0:0:0:ffff::/64") // what an adapter without resolvers lists
	slices.SortStableFunc(adapters, func(a, b adapter) int { return cmp.Compare(a.metric, b.metric) })
	for _, a := range adapters {
		link := Link{Interface: a.name, AllNames: links == nil}
		isVPN := a.kind == kindVirtual || namesAVPN(a.description)
		link.VPN = isVPN || a.kind == kindPPP
		link.MayBeModem = link.VPN && !isVPN
		link.addServers(a.servers...)
		link.addDomains(a.suffixes...)
		link.Servers = slices.DeleteFunc(link.Servers, standIns.Contains)
		if len(link.Servers) > 0 && a.kind != kindLoopback {
			links = append(links, link)
		}
	}
	return links
}

// namesAVPN knows the drivers that call themselves Ethernet.
func namesAVPN(description string) bool {
	words := []string{"vpn", "anyconnect", "cisco secure client", "pangp", "fortinet", "juniper", "tap-windows"}
	description = strings.ToLower(description)
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(description, word) })
}
