// Package specialuse answers the names that have no meaning in the public DNS and must not reach it,
// such as localhost, those under onion, and the reverse names of private addresses (RFC 6761, RFC 6303).
package specialuse

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/rootward/rootward/wire"
)

const (
	ttl = 3600

	localhost = wire.Name("\x09localhost\x00")
	arpa      = wire.Name("\x04arpa\x00")

	// soaTail is an SOA record after its first name: the mailbox, serial and timers of RFC 6303 §3, and then ttl.
	soaTail = "\x06nobody\x07invalid\x00" + "\x00\x00\x00\x01" + "\x00\x00\x0e\x10" + "\x00\x00\x04\xb0" +
		"\x00\x09\x3a\x80" + "\x00\x00\x0e\x10"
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
		"onion",         // RFC 7686
		"local",         // RFC 6762
		"alt",           // RFC 9476
		"home.arpa",     // RFC 8375
		"service.arpa",  // RFC 9665
		"resolver.arpa", // RFC 9462

		// The rest of RFC 6303.
		"0.in-addr.arpa", "254.169.in-addr.arpa", "255.255.255.255.in-addr.arpa",
		"2.0.192.in-addr.arpa", "100.51.198.in-addr.arpa", "113.0.203.in-addr.arpa", "8.b.d.0.1.0.0.2.ip6.arpa",
		"8.e.f.ip6.arpa", "9.e.f.ip6.arpa", "a.e.f.ip6.arpa", "b.e.f.ip6.arpa", strings.Repeat("0.", 32)+"ip6.arpa")
}

// Zones is the special-use zones. It is safe for concurrent use.
type Zones struct {
	// pointers holds, for each zone, the one name in it that points to localhost, or zero.
	pointers map[wire.Name]wire.Name
}

// New returns the zones.
func New() *Zones {
	ipv6Loopback := wire.MustName("1." + strings.Repeat("0.", 31) + "ip6.arpa")
	pointers := map[wire.Name]wire.Name{
		localhost:                         "",
		wire.MustName("127.in-addr.arpa"): wire.MustName("1.0.0.127.in-addr.arpa"),
		ipv6Loopback:                      ipv6Loopback,
	}
	for _, zone := range emptyZones() {
		pointers[wire.MustName(zone)] = ""
	}
	return &Zones{pointers: pointers}
}

// Answer returns the reply to q and the zone that it comes from, or nil if the name is an ordinary one.
// Every zone but localhost gives way for names that routed says have servers of their own.
func (z *Zones) Answer(q wire.Question, routed func(wire.Name) bool) (reply *wire.Message, zone wire.Name) {
	zone = z.zoneOf(q.Name)
	if zone == "" || (zone != localhost && routed(q.Name)) {
		return nil, ""
	}
	if q.Type == wire.TypeDS && q.Name == zone && zone.Within(arpa) {
		return nil, "" // validators need the real denial (RFC 8375 §4)
	}
	reply = &wire.Message{Flags: wire.QR | wire.AA, Question: q}
	sets, exists := z.node(zone, q.Name)
	i := slices.IndexFunc(sets, func(set wire.RRset) bool { return set.Type == q.Type || q.Type == wire.TypeANY })
	if i >= 0 {
		reply.Answer = sets[i : i+1]
		if zone == localhost && q.Type == wire.TypeNS {
			reply.Additional = loopback(localhost) // its server lies within it
		}
		return reply, zone
	}
	if !exists {
		reply.Rcode = wire.NXDomain
	}
	reply.Authority = []wire.RRset{soa(zone)}
	return reply, zone
}

func (z *Zones) zoneOf(name wire.Name) wire.Name {
	for zone := range name.Ancestors {
		if _, ok := z.pointers[zone]; ok {
			return zone
		}
	}
	return ""
}

// node returns the records of a name in zone.
func (z *Zones) node(zone, name wire.Name) (sets []wire.RRset, exists bool) {
	pointer := z.pointers[zone]
	switch {
	case zone == localhost:
		sets = loopback(name)
	case zone.Labels() == 1: // these top-level names do not exist themselves
		return nil, false
	case name == pointer:
		sets = append(sets, wire.NewRRset(name, wire.TypePTR, ttl, []byte(localhost)))
	}
	if name == zone {
		sets = append(sets, wire.NewRRset(zone, wire.TypeNS, ttl, []byte(localhost)), soa(zone))
	}
	return sets, sets != nil || pointer.Below(name)
}

func loopback(name wire.Name) []wire.RRset {
	ipv4 := netip.AddrFrom4([4]byte{127, 0, 0, 1})
	return []wire.RRset{wire.AddressRRset(name, ttl, ipv4), wire.AddressRRset(name, ttl, netip.IPv6Loopback())}
}

func soa(zone wire.Name) wire.RRset {
	return wire.NewRRset(zone, wire.TypeSOA, ttl, []byte(zone+soaTail))
}
