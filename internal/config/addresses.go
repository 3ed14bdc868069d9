package config

import (
	"errors"
	"net/netip"
	"strconv"
	"strings"
)

// Address is an IP address, a port, or both. Empty text leaves it zero.
type Address struct {
	hosts   []netip.Addr
	port    uint16
	hasPort bool
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (a *Address) UnmarshalText(text []byte) error {
	host := string(text)
	*a = Address{}
	if host == "" {
		return nil
	}
	bad := errors.New(`want an address and port such as "127.0.0.1:53", "[::1]:53" or ":53"`)
	if i, found := portMark(host); found {
		port, err := strconv.ParseUint(host[i+1:], 10, 16)
		if err != nil {
			return bad
		}
		host = host[:i]
		a.port = uint16(port)
		a.hasPort = true
	}
	addr, err := netip.ParseAddr(strings.Trim(host, "[]"))
	switch {
	case host == "":
		a.hosts = []netip.Addr{netip.IPv4Unspecified(), netip.IPv6Unspecified()}
	case strings.EqualFold(host, "localhost"):
		a.hosts = []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()}
	case err != nil:
		return bad
	default:
		a.hosts = []netip.Addr{addr.Unmap()}
	}
	return nil
}

// portMark finds the colon before a port, or dnsmasq's # or Unbound's @.
// The colons of an IPv6 address without brackets do not count.
func portMark(text string) (index int, found bool) {
	if i := strings.IndexAny(text, "#@"); i > 0 {
		return i, true
	}
	i := strings.LastIndexByte(text, ':')
	if i < 0 {
		return 0, false
	}
	return i, strings.Count(text, ":") == 1 || strings.HasSuffix(text[:i], "]")
}

// Expand returns the addresses meant: two for ":53" and "localhost", of which the second, IPv6, need not exist.
func (a Address) Expand(defaultPort uint16) (all []netip.AddrPort) {
	port := defaultPort
	if a.hasPort {
		port = a.port
	}
	for _, host := range a.hosts {
		all = append(all, netip.AddrPortFrom(host, port))
	}
	return all
}

// Network is an address, a prefix, or a word for several prefixes.
type Network struct{ prefixes []netip.Prefix }

// UnmarshalText implements encoding.TextUnmarshaler.
func (n *Network) UnmarshalText(text []byte) error {
	words := map[string]string{
		"loopback": "127.0.0.0/8 ::1",
		"private":  "10.0.0.0/8 172.16.0.0/12 192.168.0.0/16 100.64.0.0/10 169.254.0.0/16 fc00::/7 fe80::/10",
		"any":      "0.0.0.0/0 ::/0",
	}
	list, named := words[strings.ToLower(string(text))]
	if !named {
		list = string(text)
	}
	n.prefixes = nil
	for word := range strings.SplitSeq(list, " ") {
		prefix, err := parsePrefix(word)
		if err != nil {
			return errors.New("want loopback, private, any, an address or a prefix")
		}
		n.prefixes = append(n.prefixes, prefix.Masked())
	}
	return nil
}

// parsePrefix takes an address as the prefix that holds only it.
func parsePrefix(text string) (netip.Prefix, error) {
	addr, err := netip.ParseAddr(text)
	if err != nil {
		return netip.ParsePrefix(text)
	}
	addr = addr.Unmap()
	return addr.Prefix(addr.BitLen())
}

// Networks is a list of clients.
type Networks []Network

// Prefixes returns all that the list covers.
func (list Networks) Prefixes() (all []netip.Prefix) {
	for _, n := range list {
		all = append(all, n.prefixes...)
	}
	return all
}
