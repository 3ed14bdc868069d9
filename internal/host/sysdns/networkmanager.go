package sysdns

import (
	"cmp"
	"net/netip"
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

func (networkManager) links(s System) []Link {
	const name = "org.freedesktop.NetworkManager"
	var entries []map[string]dbus.Variant
	if !s.property(name, "/org/freedesktop/NetworkManager/DnsManager", name+".DnsManager", "Configuration", &entries) {
		return nil
	}
	return networkManagerLinks(entries)
}

// networkManagerLinks joins each interface's entries, of which there is one for each address family.
func networkManagerLinks(entries []map[string]dbus.Variant) (links []Link) {
	slices.SortStableFunc(entries, func(a, b map[string]dbus.Variant) int {
		return cmp.Compare(field[int32](a, "priority"), field[int32](b, "priority"))
	})
	for _, entry := range entries {
		name := field[string](entry, "interface")
		vpn := field[bool](entry, "vpn") || isTunnel(name)
		i := slices.IndexFunc(links, func(l Link) bool { return l.Interface == name && l.VPN == vpn })
		if i < 0 {
			i = len(links)
			links = append(links, Link{Interface: name, VPN: vpn})
		}
		for _, text := range field[[]string](entry, "nameservers") {
			if addr, err := netip.ParseAddr(text); err == nil {
				links[i].addServers(withZone(addr, name).String())
			}
		}
		links[i].addDomains(field[[]string](entry, "domains")...)
	}
	return links
}

// field returns zero for a key that is missing or has another type.
func field[T int32 | bool | string | []string](entry map[string]dbus.Variant, key string) T {
	value, _ := entry[key].Value().(T)
	return value
}
