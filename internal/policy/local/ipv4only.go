package local

import (
	"net/netip"

	"github.com/rootward/rootward/internal/policy/zone"
	"github.com/rootward/rootward/wire"
)

const (
	ipv4Only   = wire.Name("\x08ipv4only\x04arpa\x00")
	specialTTL = 3600
)

// IPv4Only is the zone ipv4only.arpa, and the reverse names of its translated addresses.
type IPv4Only struct {
	zones  []*zone.Zone
	routed func(wire.Name) bool
	varies bool // replies must not be kept
}

// NewIPv4Only returns the zone ipv4only.arpa, from which clients learn the NAT64 prefix (RFC 8880).
// It gives way for names that routed says have servers of their own. Without DNS64, translate is nil.
func NewIPv4Only(routed func(wire.Name) bool, translate func(netip.Addr) netip.Addr) *IPv4Only {
	s := &IPv4Only{routed: routed}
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

func (s *IPv4Only) add(origin wire.Name, sets ...wire.RRset) {
	z := zone.New(origin)
	for _, set := range append(sets, wire.NewRRset(origin, wire.TypeNS, specialTTL, []byte("\x09localhost\x00"))) {
		_ = z.Add(set) // all are within the zone, and none is an alias
	}
	z.AddDefaultSOA(specialTTL)
	s.zones = append(s.zones, z)
}

// Answer implements Source.
func (s *IPv4Only) Answer(q wire.Question, _ netip.Addr) *Reply {
	for _, z := range s.zones {
		// Validators need the real denial of DS (RFC 8880 §7.1).
		isParents := q.Type == wire.TypeDS && q.Name == z.Origin()
		if q.Name.Within(z.Origin()) && !isParents && !s.routed(q.Name) {
			return &Reply{Message: z.Lookup(q), Zone: z.Origin(), Varies: s.varies}
		}
	}
	return nil
}
