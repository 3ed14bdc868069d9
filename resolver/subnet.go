package resolver

import (
	"net/netip"

	"github.com/rootward/rootward/wire"
)

// The most of a client's address that is ever sent (RFC 7871 §11.1).
const (
	subnetBits4 = 24
	subnetBits6 = 56
)

// tailors reports whether the answer to q may depend on the client's subnet.
func (p *policy) tailors(q question) bool {
	switch q.Type {
	case wire.TypeNS, wire.TypeSOA, wire.TypeDS, wire.TypeDNSKEY:
		return false
	}
	return closest(p.subnetZones, q.Name) != ""
}

// coarsen returns what may be sent of a subnet: nothing for private ones, or if the client opted out with /0.
func coarsen(subnet netip.Prefix) netip.Prefix {
	addr := subnet.Addr()
	if subnet.Bits() <= 0 || !addr.IsGlobalUnicast() || addr.IsPrivate() {
		return netip.Prefix{}
	}
	bits := subnetBits6
	if addr.Is4() {
		bits = subnetBits4
	}
	return netip.PrefixFrom(addr, min(bits, subnet.Bits())).Masked()
}

// subnetFor keeps the subnet from the root and top-level servers that a listed name's walk passes.
func (p *policy) subnetFor(q question, d *delegation) netip.Prefix {
	if q.subnet.IsValid() && (d.Configured() || d.Name.Labels() > 1 || closest(p.subnetZones, d.Name) != "") {
		return q.subnet
	}
	return netip.Prefix{}
}

// scoped returns the first bits of subnet, or zero if there is no subnet.
func scoped(subnet netip.Prefix, bits int) netip.Prefix {
	if !subnet.IsValid() {
		return netip.Prefix{}
	}
	return netip.PrefixFrom(subnet.Addr(), bits).Masked()
}
