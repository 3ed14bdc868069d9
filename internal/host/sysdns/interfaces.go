package sysdns

import (
	"net"
	"net/netip"
	"slices"
	"strings"
)

// linkOn returns a link that knows whether its interface is a VPN's.
// It goes only by what this machine has chosen, the driver and the name, so no network can pass for one.
func (s System) linkOn(name string) Link {
	device := "/sys/class/net/" + name
	switch {
	case name == "":
		return Link{}
	case hasAnyPrefix(name, "ww", "rmnet", "clat", "sit", "6in4"): // mobile broadband, and ways to another family
		return Link{Interface: name}
	case hasAnyPrefix(name, "tun", "utun", "tap", "wg", "vpn", "ipsec", "tailscale"), s.exists(device + "/tun_flags"),
		hasAnyPrefix(s.driverOf(device), "wireguard", "ovpn"):
		return Link{Interface: name, VPN: true}
	}
	i, err := net.InterfaceByName(name)
	isTunnel := err == nil && len(i.HardwareAddr) == 0 && i.Flags&net.FlagLoopback == 0
	return Link{Interface: name, VPN: isTunnel, MayBeModem: isTunnel}
}

func (s System) driverOf(device string) string {
	_, driver, _ := strings.Cut(s.read(device+"/uevent"), "DEVTYPE=")
	return driver
}

func hasAnyPrefix(text string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(text, prefix) })
}

// addressesOf returns those of an interface that reach beyond its own link, or none if it is down.
func addressesOf(i *net.Interface) (usable []netip.Addr) {
	if i.Flags&net.FlagUp == 0 || i.Flags&net.FlagRunning == 0 {
		return nil
	}
	addrs, _ := i.Addrs()
	for _, addr := range addrs {
		if prefix, err := netip.ParsePrefix(addr.String()); err == nil && prefix.Addr().IsGlobalUnicast() {
			usable = append(usable, prefix.Addr())
		}
	}
	return usable
}

// IsUp reports whether the interface with this name is up and has an address.
func IsUp(name string) bool {
	i, err := net.InterfaceByName(name)
	return err == nil && addressesOf(i) != nil
}

// sourceToward returns the address that packets for another would leave from, or zero if there is no route.
// Connecting a UDP socket consults the routes, and sends nothing.
func sourceToward(addr netip.Addr) netip.Addr {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(addr, 53)))
	if err != nil {
		return netip.Addr{}
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap()
}

// interfaceToward returns the name of the interface by which an address is reached, or nothing.
func (s System) interfaceToward(addr netip.Addr) string {
	if s.Root != "" {
		return ""
	}
	source := sourceToward(addr)
	interfaces, _ := net.Interfaces()
	for _, i := range interfaces {
		if slices.Contains(addressesOf(&i), source) {
			return i.Name
		}
	}
	return ""
}

// Bypasses reports whether the system would reach one of a VPN's resolvers by another interface, as it does a public
// resolver that a split VPN names. resolved never would: it ties each query to its link, whatever the routes say.
func (s System) Bypasses(link Link) bool {
	if s.Root != "" || !link.VPN || link.Interface == "" || (resolved{}).detect(s) {
		return false
	}
	isElsewhere := func(addr netip.Addr) bool { return !addr.IsLoopback() && s.interfaceToward(addr) != link.Interface }
	return slices.ContainsFunc(link.Servers, isElsewhere)
}

// HasOnlyIPv6 reports whether the machine has a route to the Internet in IPv6, and none in IPv4.
func (s System) HasOnlyIPv6() bool {
	if s.Root != "" {
		return false
	}
	far4, far6 := netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::1")
	return !sourceToward(far4).IsValid() && sourceToward(far6).IsValid()
}

// defaultRoutes returns the interfaces that have one in Linux's main table.
func (s System) defaultRoutes() (names []string) {
	for line := range strings.Lines(s.read("/proc/net/route")) {
		const device, mask = 0, 7 // columns
		if row := strings.Fields(line); len(row) > mask && row[mask] == "00000000" {
			names = append(names, row[device])
		}
	}
	for line := range strings.Lines(s.read("/proc/net/ipv6_route")) {
		const prefixLen, device = 1, 9
		if row := strings.Fields(line); len(row) > device && row[prefixLen] == "00" {
			names = append(names, row[device])
		}
	}
	return names
}
