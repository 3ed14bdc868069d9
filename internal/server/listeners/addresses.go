package listeners

import (
	"fmt"
	"net"
	"net/netip"

	"github.com/rootward/rootward/internal/config"
)

// OwnAddresses returns where a daemon with this configuration may be found, the likeliest first.
func OwnAddresses(cfg *config.Config) (all []netip.AddrPort) {
	for _, address := range cfg.Listen.DNS {
		if meant := append(address.Expand(dnsPort), onInterface(address, dnsPort)...); len(meant) > 0 {
			all = append(all, Reachable(meant[0]))
		}
	}
	all = proxiedLast(all, cfg)
	if !cfg.Given("listen.dns") { // it is on the fallback port only when something else may have port 53
		return []netip.AddrPort{netip.AddrPortFrom(all[0].Addr(), fallbackPort), all[0]}
	}
	return all
}

// IPv4Loopback returns 127.0.0.1.
func IPv4Loopback() netip.Addr { return netip.AddrFrom4([4]byte{127, 0, 0, 1}) }

// loopbacks returns the port on the loopback address of each family, IPv4 first.
func loopbacks(port uint16) []netip.AddrPort {
	return []netip.AddrPort{netip.AddrPortFrom(IPv4Loopback(), port), netip.AddrPortFrom(netip.IPv6Loopback(), port)}
}

// localAddresses returns the addresses that this machine's interfaces have now.
func localAddresses() []netip.Addr {
	own, _ := net.InterfaceAddrs()
	return hostsOf(own)
}

func hostsOf(own []net.Addr) (all []netip.Addr) {
	for _, a := range own {
		if prefix, err := netip.ParsePrefix(a.String()); err == nil {
			all = append(all, prefix.Addr())
		}
	}
	return all
}

// Reachable replaces a wildcard with the loopback address of its family.
func Reachable(addr netip.AddrPort) netip.AddrPort {
	switch addr.Addr() {
	case netip.IPv4Unspecified():
		return netip.AddrPortFrom(IPv4Loopback(), addr.Port())
	case netip.IPv6Unspecified():
		return netip.AddrPortFrom(netip.IPv6Loopback(), addr.Port())
	}
	return addr
}

// DigCommand returns the command that asks addr about name.
func DigCommand(addr netip.AddrPort, name string) string {
	if addr.Port() == dnsPort {
		return fmt.Sprintf("dig @%s %s", addr.Addr(), name)
	}
	return fmt.Sprintf("dig @%s -p %d %s", addr.Addr(), addr.Port(), name)
}
