package dial

import (
	"context"
	"net"
	"net/netip"
	"strings"

	"github.com/rootward/rootward/resolver"
)

// isUnix reports whether the addresses of a network are paths.
func isUnix(network string) bool {
	return network == "unix" || network == "unixgram" || network == "unixpacket"
}

// isRaw is true of a network such as "ip4:icmp", which has no ports.
func isRaw(network string) bool { return strings.HasPrefix(network, "ip") }

// splitAddress reads an address of an IP network as net.Dial does.
func splitAddress(network, address string) (host, port string, err error) {
	switch network {
	case "tcp", "tcp4", "tcp6", "udp", "udp4", "udp6":
		return net.SplitHostPort(address)
	}
	base, _, hasProtocol := strings.Cut(network, ":")
	raw := base == "ip" || base == "ip4" || base == "ip6"
	if !raw || !hasProtocol {
		return "", "", net.UnknownNetworkError(network)
	}
	return address, "", nil
}

func joinAddress(network string, addr netip.Addr, port string) string {
	if isRaw(network) {
		return addr.String()
	}
	return net.JoinHostPort(addr.String(), port)
}

// networkAllows reports whether a network such as "tcp" or "tcp4" can use addresses of one family.
func networkAllows(network string, family resolver.Family) bool {
	base, _, _ := strings.Cut(network, ":")
	switch family {
	case resolver.RequireIPv4:
		return !strings.HasSuffix(base, "6")
	case resolver.RequireIPv6:
		return !strings.HasSuffix(base, "4")
	default:
		return false
	}
}

// loopback is what an empty host stands for in one family.
func loopback(family resolver.Family) netip.Addr {
	if family == resolver.RequireIPv4 {
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	return netip.IPv6Loopback()
}

// addresses returns those of host in one family.
func (d *Dialer) addresses(ctx context.Context, host string, family resolver.Family) ([]netip.Addr, error) {
	if host == "" {
		return []netip.Addr{loopback(family)}, nil
	}
	result, err := d.Resolver.LookupAddrs(ctx, host, family)
	return d.lastGood.addrs.settle(hostFamily{host, family}, result.Addrs, err)
}

// connect dials an address that needs no lookup.
func (d *Dialer) connect(ctx context.Context, network, address string) (net.Conn, error) {
	if d.Dial != nil {
		return d.Dial(ctx, network, address)
	}
	return new(net.Dialer).DialContext(ctx, network, address)
}
