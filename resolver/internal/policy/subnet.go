package policy

import (
	"net/netip"

	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

// The most of a client's address that is ever sent (RFC 7871 §11.1).
const (
	subnetBits4 = 24
	subnetBits6 = 56
)

// LongestSubnet returns how many bits may be sent in subnet's family.
func LongestSubnet(subnet netip.Prefix) int {
	if subnet.Addr().Is4() {
		return subnetBits4
	}
	return subnetBits6
}

// Coarsen returns what may be sent of a subnet: nothing for private ones, or if the client opted out with /0.
func Coarsen(subnet netip.Prefix) netip.Prefix {
	addr := subnet.Addr()
	carrierNAT := netip.PrefixFrom(netip.AddrFrom4([4]byte{100, 64}), 10) // RFC 6598
	if subnet.Bits() <= 0 || !addr.IsGlobalUnicast() || addr.IsPrivate() || carrierNAT.Contains(addr.Unmap()) {
		return netip.Prefix{}
	}
	return netip.PrefixFrom(addr, min(LongestSubnet(subnet), subnet.Bits())).Masked()
}

// Tailors reports whether the answer to q may depend on the client's subnet.
func (p *Policy) Tailors(q wire.Question) bool {
	switch q.Type {
	case wire.TypeNS, wire.TypeSOA, wire.TypeDS, wire.TypeDNSKEY:
		return false
	}
	return p.settings.SubnetZones.Contain(q.Name)
}

// SubnetFor keeps the subnet from the root and top-level servers that a listed name's walk passes.
func (p *Policy) SubnetFor(subnet netip.Prefix, zone *upstream.Zone) netip.Prefix {
	if zone.Configured() || zone.Name.Labels() > 1 || p.settings.SubnetZones.Contain(zone.Name) {
		return subnet
	}
	return netip.Prefix{}
}
