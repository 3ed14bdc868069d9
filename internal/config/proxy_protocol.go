package config

import (
	"net/netip"
	"slices"

	"github.com/rootward/rootward/transport"
)

// ProxiedAddresses is listen.proxy_protocol, spelled out.
type ProxiedAddresses []netip.AddrPort

// Proxied returns the addresses at which proxies use the PROXY protocol.
func (l *Listen) Proxied() (all ProxiedAddresses) {
	for _, address := range l.ProxyProtocol {
		all = append(all, proxiedAt(address)...)
	}
	return all
}

// proxiedAt takes an address without a port to mean the usual ports of both plain DNS and DoT.
func proxiedAt(address Address) ProxiedAddresses {
	return slices.Concat(address.Expand(transport.PortDo53), address.Expand(transport.PortTLS))
}

// Covers reports whether a listener's address is among them. A wildcard covers its family's listeners on its port.
func (p ProxiedAddresses) Covers(listener netip.AddrPort) bool {
	for _, addr := range p {
		if addr.Port() == listener.Port() && coversHost(addr.Addr(), listener.Addr()) {
			return true
		}
	}
	return false
}

func coversHost(given, host netip.Addr) bool {
	if given.IsUnspecified() {
		return given.Is4() == host.Is4()
	}
	return given.WithZone("") == host.WithZone("")
}

func (c *Config) proxyProtocolRules() []rule {
	const key = "listen.proxy_protocol"
	forNobody := len(c.Listen.ProxyProtocol) > 0 && len(c.Proxies) == 0
	anyPort := slices.ContainsFunc(c.Listen.Proxied(), func(addr netip.AddrPort) bool { return addr.Port() == 0 })
	unserved := slices.ContainsFunc(c.Listen.ProxyProtocol, c.Listen.lacks)
	return []rule{
		{key, forNobody, "is believed only from those listed in proxies, which is empty"},
		{key, anyPort, "needs a fixed port, not 0"},
		{key, unserved, "has an address that is in neither listen.dns nor listen.dot"},
	}
}

// lacks reports whether an address under listen.proxy_protocol would apply to no listener.
func (l *Listen) lacks(address Address) bool {
	proxied := proxiedAt(address)
	served := proxied.coversAny(l.DNS, transport.PortDo53) || proxied.coversAny(l.DoT, transport.PortTLS)
	return !served
}

// coversAny goes by the port alone for an interface, whose addresses are not known yet.
func (p ProxiedAddresses) coversAny(listeners []ListenAddress, defaultPort uint16) bool {
	for _, listener := range listeners {
		samePort := func(addr netip.AddrPort) bool { return addr.Port() == listener.Port(defaultPort) }
		if listener.Interface != "" && slices.ContainsFunc(p, samePort) {
			return true
		}
		if slices.ContainsFunc(listener.Expand(defaultPort), p.Covers) {
			return true
		}
	}
	return false
}
