package local

import (
	"net/netip"

	"github.com/rootward/rootward/internal/policy/zone"
	"github.com/rootward/rootward/wire"
)

const ipv4Only = wire.Name("\x08ipv4only\x04arpa\x00")

// NewIPv4Only returns the zone ipv4only.arpa, from which clients learn the NAT64 prefix (RFC 8880).
// It gives way for names that routed says have servers of their own. Without DNS64, translate is nil.
func NewIPv4Only(routed func(wire.Name) bool, translate func(netip.Addr) netip.Addr) *Special {
	s := &Special{zones: map[wire.Name]*zone.Zone{}, routed: routed}
	s.varies = translate == nil // a fallback to the network's resolvers may begin at any time
	var sets []wire.RRset
	for _, last := range []byte{170, 171} {
		v4 := netip.AddrFrom4([4]byte{192, 0, 0, last})
		sets = append(sets, wire.AddressRRset(ipv4Only, specialTTL, v4))
		if translate == nil {
			continue
		}
		v6 := translate(v4)
		sets = append(sets, wire.AddressRRset(ipv4Only, specialTTL, v6))
		s.add(ReverseName(v6), pointer(v6, specialTTL, ipv4Only))
	}
	s.add(ipv4Only, sets...)
	return s
}
