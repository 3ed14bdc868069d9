package config

import (
	"errors"
	"net/netip"
	"strings"

	"github.com/rootward/rootward/internal/host/nat64"
)

const maxSources = 64

// Source is an address of this machine for queries to leave from.
type Source struct{ Addr netip.Addr }

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Source) UnmarshalText(text []byte) error {
	addr, err := netip.ParseAddr(strings.Trim(string(text), "[]"))
	if err != nil || addr.IsMulticast() {
		return errors.New(`want an address of this machine without a port, such as "192.0.2.1" or "2001:db8::1"`)
	}
	s.Addr = addr.Unmap()
	return nil
}

// NAT64 is "auto", "off" or a prefix. Empty text means off.
type NAT64 struct {
	// Auto says to ask the network for its prefix.
	Auto   bool
	Prefix netip.Prefix
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (n *NAT64) UnmarshalText(text []byte) error {
	*n = NAT64{}
	switch strings.ToLower(string(text)) {
	case "", "off", "false", "no":
		return nil
	case "auto":
		n.Auto = true
		return nil
	}
	prefix, err := netip.ParsePrefix(string(text))
	if err != nil || !nat64.IsPrefix(prefix) {
		return errors.New("want auto, off, or an IPv6 prefix of 32, 40, 48, 56, 64 or 96 bits, such as 64:ff9b::/96")
	}
	n.Prefix = prefix.Masked()
	return nil
}

func (r *Resolver) outgoingRules() []rule {
	return []rule{
		{"resolver.outgoing", len(r.Outgoing) > maxSources, "may have 64 addresses"},
		{"resolver.nat64", r.NAT64.Prefix.IsValid() && !r.IPv6, "needs resolver.ipv6"},
	}
}
