package local

import (
	"net/netip"

	"github.com/rootward/rootward/internal/policy/zone"
	"github.com/rootward/rootward/wire"
)

// Domains denies the names in some domains, so that only those which another source has exist.
type Domains struct {
	// kept is true for a domain, and false for a zone that has servers of its own.
	kept map[wire.Name]bool
}

// NewDomains returns the domains, less the routed zones that lie within them.
func NewDomains(domains, routed []wire.Name) Domains {
	d := Domains{kept: map[wire.Name]bool{}}
	for _, name := range domains {
		d.kept[name] = true
	}
	for _, name := range routed {
		d.kept[name] = false
	}
	return d
}

// Answer implements Source.
func (d Domains) Answer(q wire.Question, _ netip.Addr) *Reply {
	for name := range q.Name.Ancestors {
		kept, known := d.kept[name]
		if !known {
			continue
		}
		if !kept {
			return nil
		}
		soa := zone.DefaultSOA(name, looseTTL)
		denial := &wire.Message{Flags: wire.AA, Rcode: wire.NXDomain, Authority: []wire.RRset{soa}}
		return &Reply{Message: denial, Zone: name}
	}
	return nil
}
