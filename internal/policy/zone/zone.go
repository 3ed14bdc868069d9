// Package zone answers questions from one zone's records, as an authoritative server does (RFC 1034 §4.3.2).
package zone

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// maxTypes bounds the sets of one name, since each new record is compared with them all. BIND allows 100.
const maxTypes = 256

// Zone is the records at and below one name. Once filled, it is safe for concurrent reading.
type Zone struct {
	origin wire.Name
	nodes  map[wire.Name][]wire.RRset // an empty non-terminal is present, with no sets
	chain  []wire.Name                // owners of NSEC records, in order

	hasApexAlias bool
}

// New returns an empty zone.
func New(origin wire.Name) *Zone {
	return &Zone{origin: origin, nodes: map[wire.Name][]wire.RRset{origin: nil}}
}

// Origin returns the zone's name.
func (z *Zone) Origin() wire.Name { return z.origin }

// Add adds the records of set. It refuses those outside the zone, and any that would stand beside a CNAME.
func (z *Zone) Add(set wire.RRset) error {
	if !set.Name.Within(z.origin) {
		return fmt.Errorf("%s is outside the zone %s", set.Name, z.origin)
	}
	for rdata := range set.Data.All {
		if z.hasInOtherCase(&set, rdata) {
			continue
		}
		if err := z.checkFits(&set, rdata); err != nil {
			return err
		}
		z.nodes[set.Name] = wire.Merge(z.nodes[set.Name], set.Name, set.Type, set.TTL, rdata)
	}
	z.addAncestors(set.Name)
	if set.Type == wire.TypeNSEC {
		if i, found := slices.BinarySearchFunc(z.chain, set.Name, wire.Name.Compare); !found {
			z.chain = slices.Insert(z.chain, i, set.Name)
		}
	}
	return nil
}

// addAncestors makes name exist, and those above it.
func (z *Zone) addAncestors(name wire.Name) {
	for ; name != z.origin; name = name.Parent() {
		if _, ok := z.nodes[name]; !ok {
			z.nodes[name] = nil
		}
	}
}

// SetApexAlias gives the zone's own name a CNAME beside its other records, as some DNS hosts allow.
func (z *Zone) SetApexAlias(alias wire.RRset) error {
	if z.Get(z.origin, wire.TypeCNAME) != nil {
		return fmt.Errorf("%s can have only one CNAME record", z.origin)
	}
	z.nodes[z.origin] = append(z.nodes[z.origin], alias)
	z.hasApexAlias = true
	return nil
}

// hasInOtherCase reports whether the zone has a record that differs from this one only in the letter case of a name.
func (z *Zone) hasInOtherCase(set *wire.RRset, rdata []byte) bool {
	known := z.Get(set.Name, set.Type)
	if known == nil || set.Type == wire.TypeA || set.Type == wire.TypeAAAA {
		return false
	}
	want := wire.AppendCanonical(nil, set.Type, rdata)
	var canonical []byte
	for have := range known.Data.All {
		canonical = wire.AppendCanonical(canonical[:0], set.Type, have)
		if bytes.Equal(canonical, want) && !bytes.Equal(have, rdata) {
			return true
		}
	}
	return false
}

// suitsAlias reports whether a type may stand beside a CNAME (RFC 2181 §10.1, RFC 4035 §2.5).
func suitsAlias(t wire.Type) bool {
	return slices.Contains([]uint16{dns.TypeRRSIG, dns.TypeNSEC, dns.TypeKEY, dns.TypeSIG, dns.TypeNXT}, uint16(t))
}

// checkFits says why one record of set cannot join those that its name has.
func (z *Zone) checkFits(set *wire.RRset, rdata []byte) error {
	if len(z.nodes[set.Name]) >= maxTypes && z.Get(set.Name, set.Type) == nil {
		return fmt.Errorf("%s can have records of only %d types", set.Name, maxTypes)
	}
	for _, have := range z.nodes[set.Name] {
		eitherIsAlias := have.Type == wire.TypeCNAME || set.Type == wire.TypeCNAME
		switch {
		case suitsAlias(set.Type) || suitsAlias(have.Type) || len(have.Data) == 0:
		case have.Type == wire.TypeCNAME && set.Name == z.origin && z.hasApexAlias:
		case have.Type != set.Type && eitherIsAlias:
			return fmt.Errorf("%s has a CNAME, so it can have no other record", set.Name)
		case len(have.Data)+len(rdata) > wire.MaxMessageLen:
			return fmt.Errorf("the %s records of %s would not fit in a message", have.Type, set.Name)
		case have.Type == set.Type && isSingleton(set.Type) && !have.Data.Contains(rdata):
			return fmt.Errorf("%s can have only one %s record", set.Name, set.Type)
		}
	}
	return nil
}

func isSingleton(t wire.Type) bool {
	return t == wire.TypeCNAME || t == wire.TypeDNAME || t == wire.TypeSOA
}

// Get returns one set, or nil.
func (z *Zone) Get(name wire.Name, t wire.Type) *wire.RRset { return wire.Find(z.nodes[name], name, t) }

// Node returns a name's sets, and whether it exists.
func (z *Zone) Node(name wire.Name) (sets []wire.RRset, exists bool) {
	sets, exists = z.nodes[name]
	return sets, exists
}

// EachSet visits every set, in no particular order.
func (z *Zone) EachSet(visit func(*wire.RRset)) {
	for _, sets := range z.nodes {
		for i := range sets {
			visit(&sets[i])
		}
	}
}

// AddDefaultSOA gives the zone an SOA if it has none, so that its denials can be cached for ttl seconds.
func (z *Zone) AddDefaultSOA(ttl uint32) {
	if z.Get(z.origin, wire.TypeSOA) == nil {
		soa := DefaultSOA(z.origin, ttl)
		z.nodes[z.origin] = append(z.nodes[z.origin], soa)
	}
}

// DefaultSOA returns an SOA for a zone that nobody transfers, after RFC 6303 §3.
func DefaultSOA(origin wire.Name, ttl uint32) wire.RRset {
	return SOA(origin, ttl, origin, "\x06nobody\x07invalid\x00", [5]uint32{1, 3600, 1200, 604800, ttl})
}

// SOA builds an SOA set. The numbers are serial, refresh, retry, expire and minimum.
func SOA(origin wire.Name, ttl uint32, primary, mailbox wire.Name, numbers [5]uint32) wire.RRset {
	rdata := []byte(primary + mailbox)
	for _, n := range numbers {
		rdata = append(rdata, byte(n>>24), byte(n>>16), byte(n>>8), byte(n))
	}
	return wire.NewRRset(origin, wire.TypeSOA, ttl, rdata)
}
