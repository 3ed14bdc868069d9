package local

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/rootward/rootward/internal/policy/zone"
	"github.com/rootward/rootward/wire"
)

const (
	specialTTL = 3600
	localhost  = wire.Name("\x09localhost\x00")
	arpa       = wire.Name("\x04arpa\x00")
)

// PrivateReverseZones returns the reverse zones of addresses that a site numbers for itself.
func PrivateReverseZones() []string {
	zones := []string{"10.in-addr.arpa", "168.192.in-addr.arpa", "d.f.ip6.arpa"}
	for i := 16; i <= 31; i++ {
		zones = append(zones, fmt.Sprintf("%d.172.in-addr.arpa", i))
	}
	for i := 64; i <= 127; i++ { // RFC 7793
		zones = append(zones, fmt.Sprintf("%d.100.in-addr.arpa", i))
	}
	return zones
}

func emptyZones() []string {
	return append(PrivateReverseZones(),
		"invalid", "test", // RFC 6761
		"onion",                                                                  // RFC 7686
		"local",                                                                  // RFC 6762
		"alt",                                                                    // RFC 9476
		"home.arpa",                                                              // RFC 8375
		"service.arpa",                                                           // RFC 9665
		"resolver.arpa",                                                          // RFC 9462
		"0.in-addr.arpa", "254.169.in-addr.arpa", "255.255.255.255.in-addr.arpa", // the rest of RFC 6303
		"2.0.192.in-addr.arpa", "100.51.198.in-addr.arpa", "113.0.203.in-addr.arpa", "8.b.d.0.1.0.0.2.ip6.arpa",
		"8.e.f.ip6.arpa", "9.e.f.ip6.arpa", "a.e.f.ip6.arpa", "b.e.f.ip6.arpa", strings.Repeat("0.", 32)+"ip6.arpa")
}

// Special answers the special-use names, which must not reach the public DNS.
type Special struct {
	zones  map[wire.Name]*zone.Zone
	routed func(wire.Name) bool
	varies bool // replies must not be kept
}

// NewSpecial returns the built-in zones. They give way for names that routed says have servers of their own.
func NewSpecial(routed func(wire.Name) bool) *Special {
	s := &Special{zones: map[wire.Name]*zone.Zone{}, routed: routed}
	for _, name := range emptyZones() {
		s.add(wire.MustName(name))
	}
	v4, v6 := netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()
	s.add(localhost,
		wire.AddressRRset(localhost, specialTTL, v4),
		wire.AddressRRset(localhost, specialTTL, v6),
		wire.AddressRRset(localhost.Wildcard(), specialTTL, v4),
		wire.AddressRRset(localhost.Wildcard(), specialTTL, v6))
	s.add(wire.MustName("127.in-addr.arpa"), pointer(v4, specialTTL, localhost))
	s.add(ReverseName(v6), pointer(v6, specialTTL, localhost))
	return s
}

func (s *Special) add(origin wire.Name, sets ...wire.RRset) {
	z := zone.New(origin)
	for _, set := range append(sets, wire.NewRRset(origin, wire.TypeNS, specialTTL, []byte(localhost))) {
		_ = z.Add(set) // all are within the zone, and none is an alias
	}
	z.AddDefaultSOA(specialTTL)
	s.zones[origin] = z
}

// Answer returns the reply to q, or nil if its name is an ordinary one.
func (s *Special) Answer(q wire.Question, _ netip.Addr) *Reply {
	for name := range q.Name.Ancestors {
		z := s.zones[name]
		switch {
		case z == nil:
			continue
		case name != localhost && s.routed(q.Name):
			return nil
		case q.Type == wire.TypeDS && q.Name == name && name.Within(arpa):
			return nil // validators need the real denial (RFC 8375 §4)
		}
		m := z.Lookup(q)
		if q.Name == name && name != localhost && name.Labels() == 1 { // these top-level names do not exist themselves
			m.Rcode = wire.NXDomain
			m.Answer = nil
			m.Authority = []wire.RRset{*z.Get(name, wire.TypeSOA)}
		}
		return &Reply{Message: m, Zone: name, Varies: s.varies}
	}
	return nil
}
