package sysdns

import (
	"cmp"
	"slices"

	"github.com/godbus/dbus/v5"
)

// networkManager is NetworkManager, which may write resolv.conf, feed resolved, or run a dnsmasq of its own.
type networkManager struct{}

// detect is content with its folder, so that a NetworkManager that is started later behaves too.
func (networkManager) detect(s System) bool { return s.exists("/etc/NetworkManager") }

func (n networkManager) takeOver(s System, c Changes) {
	const settings = "[main]\ndns=default\nrc-manager=unmanaged\nsystemd-resolved=false\n"
	c.Write("/etc/NetworkManager/conf.d/zz-rootward.conf", Notice+settings)
	n.reload(c)
	if (resolved{}).detect(s) {
		for _, link := range n.links(s) {
			if link.Interface != "" {
				c.Try("resolvectl", "revert", link.Interface) // or it would keep what it was last told
			}
		}
	}
}

func (n networkManager) giveBack(_ System, c Changes) { n.reload(c) }

func (networkManager) reload(c Changes) {
	c.Try("systemctl", "try-reload-or-restart", "NetworkManager.service")
}

const (
	networkManagerName = "org.freedesktop.NetworkManager"
	dnsManagerPath     = "/org/freedesktop/NetworkManager/DnsManager"
)

func (networkManager) links(s System) []Link {
	const name, path = networkManagerName, dnsManagerPath
	var entries []map[string]dbus.Variant
	if !s.property(name, path, name+".DnsManager", "Configuration", &entries) {
		return nil
	}
	return s.networkManagerLinks(entries)
}

// networkManagerLinks joins each interface's entries, of which there is one for each address family.
func (s System) networkManagerLinks(entries []map[string]dbus.Variant) (links []Link) {
	slices.SortStableFunc(entries, func(a, b map[string]dbus.Variant) int {
		return cmp.Compare(field[int32](a, "priority"), field[int32](b, "priority"))
	})
	for _, entry := range entries {
		link := s.linkOn(field[string](entry, "interface"))
		if field[bool](entry, "vpn") {
			link = knownVPN(link)
		}
		i := slices.IndexFunc(links, func(l Link) bool { return l.Interface == link.Interface && l.VPN == link.VPN })
		if i < 0 {
			i = len(links)
			links = append(links, link)
		}
		links[i].addServers(field[[]string](entry, "nameservers")...)
		links[i].addDomains(field[[]string](entry, "domains")...)
		links[i].AllNames = links[i].AllNames || field[int32](entry, "priority") < 0
	}
	s.applyDefaultRoutes(links)
	return links
}

// knownVPN returns a VPN on an interface. An IPsec one has none of its own, and is listed on the one that it runs over.
func knownVPN(on Link) Link {
	if !on.VPN {
		return Link{VPN: true}
	}
	return Link{Interface: on.Interface, VPN: true}
}

// applyDefaultRoutes adds what NetworkManager does without listing it. Of the links with a default route, the first
// gets every name. With resolved, one that has none gets only its domains; resolv.conf cannot keep them apart.
func (s System) applyDefaultRoutes(links []Link) {
	routed, splits, isFirst := s.defaultRoutes(), resolved{}.detect(s), true
	for i := range links {
		link := &links[i]
		if slices.Contains(routed, link.Interface) {
			link.AllNames = link.AllNames || isFirst
			isFirst = false
			continue
		}
		isSplit := splits && link.Domains != nil && !link.AllNames
		link.RoutingOnly = isSplit || link.hasOnlyRoutingDomains()
	}
}

// field returns zero for a key that is missing or has another type.
func field[T int32 | bool | string | []string](entry map[string]dbus.Variant, key string) T {
	value, _ := entry[key].Value().(T)
	return value
}
