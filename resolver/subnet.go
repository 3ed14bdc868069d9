package resolver

import (
	"net/netip"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// The most of a client's address that is ever sent (RFC 7871 §11.1).
const (
	subnetBits4 = 24
	subnetBits6 = 56
)

// longestSubnet returns how many bits may be sent in subnet's family.
func longestSubnet(subnet netip.Prefix) int {
	if subnet.Addr().Is4() {
		return subnetBits4
	}
	return subnetBits6
}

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
	carrierNAT := netip.PrefixFrom(netip.AddrFrom4([4]byte{100, 64}), 10) // RFC 6598
	if subnet.Bits() <= 0 || !addr.IsGlobalUnicast() || addr.IsPrivate() || carrierNAT.Contains(addr.Unmap()) {
		return netip.Prefix{}
	}
	return netip.PrefixFrom(addr, min(longestSubnet(subnet), subnet.Bits())).Masked()
}

// subnetFor keeps the subnet from the root and top-level servers that a listed name's walk passes.
func (p *policy) subnetFor(q question, d *delegation) netip.Prefix {
	if q.subnet.IsValid() && (d.Configured() || d.Name.Labels() > 1 || closest(p.subnetZones, d.Name) != "") {
		return q.subnet
	}
	return netip.Prefix{}
}

// keyFor returns where to cache an answer to q that depends on scope bits of the subnet. If
// that is more than were sent, it holds only for queries that send just as few (RFC 7871 §7.3.1).
func (q question) keyFor(scope int) cache.Key {
	key := cache.Key{Name: q.Name, Type: q.Type}
	if q.subnet.IsValid() {
		key.Scope = netip.PrefixFrom(q.subnet.Addr(), min(scope, q.subnet.Bits())).Masked()
		key.ExactScope = scope > q.subnet.Bits()
	}
	return key
}

// keys yields each key under which q's answer may be cached, with its scope, the most specific first.
func (q question) keys(yield func(key cache.Key, scope int) bool) {
	sent, longest := max(q.subnet.Bits(), 0), longestSubnet(q.subnet)
	if q.subnet.IsValid() && sent < longest && !yield(q.keyFor(longest), longest) {
		return
	}
	for scope := sent; scope >= 0; scope-- {
		if !yield(q.keyFor(scope), scope) {
			return
		}
	}
}
