package sysdns

import (
	"net"
	"slices"
	"strings"

	"golang.org/x/sys/windows/registry"
)

const interfacesKey = `SYSTEM\CurrentControlSet\Services\Tcpip\Parameters\Interfaces`

// platformLinks reads the registry, which keeps DHCP's servers even while others are set by hand.
func platformLinks() (links []Link) {
	key, err := registry.OpenKey(registry.LOCAL_MACHINE, interfacesKey, registry.READ)
	if err != nil {
		return nil
	}
	defer key.Close()
	ids, _ := key.ReadSubKeyNames(0)
	addrs, _ := net.InterfaceAddrs()
	for _, id := range ids {
		if link := readInterface(key, id, addrs); link.Servers != nil {
			links = append(links, link)
		}
	}
	return links
}

func readInterface(parent registry.Key, id string, current []net.Addr) (link Link) {
	key, err := registry.OpenKey(parent, id, registry.READ)
	if err != nil {
		return link
	}
	defer key.Close()
	words := func(name string) []string {
		value, _, _ := key.GetStringValue(name)
		return strings.Fields(strings.ReplaceAll(value, ",", " "))
	}
	static, _, _ := key.GetStringsValue("IPAddress")
	own := append(static, words("DhcpIPAddress")...)
	isOwn := func(a net.Addr) bool {
		host, _, _ := strings.Cut(a.String(), "/")
		return slices.Contains(own, host)
	}
	if slices.ContainsFunc(current, isOwn) {
		link.addServers(append(words("NameServer"), words("DhcpNameServer")...)...)
		link.addDomains(append(words("Domain"), words("DhcpDomain")...)...)
	}
	return link
}
