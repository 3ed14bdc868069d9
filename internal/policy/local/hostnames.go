package local

// Finding the name of an address.

import (
	"cmp"
	"net/netip"
	"sync"

	"github.com/rootward/rootward/wire"
)

// HostName returns the name that local data gives an address, or zero: that
// in its PTR record, or else one whose address it is.
func (s Sources) HostName(addr netip.Addr) wire.Name {
	q := wire.Question{Name: ReverseName(addr), Type: wire.TypePTR}
	if r := s.Answer(q, addr); r != nil && r.Message != nil {
		if ptr := wire.Find(r.Message.Answer, q.Name, q.Type); ptr != nil {
			return ptr.Target()
		}
	}
	for _, source := range s.List {
		if name := hostNameIn(source, addr); name != "" {
			return name
		}
	}
	return ""
}

func hostNameIn(source Source, addr netip.Addr) wire.Name {
	switch source := source.(type) {
	case Live[*Data]:
		return hostNameIn(source(), addr)
	case Live[*Tinydns]:
		return hostNameIn(source(), addr)
	case *Data:
		return source.hosts.name(addr, source.sets)
	case *Tinydns:
		return source.hosts.name(addr, source.sets)
	}
	return ""
}

// hostIndex has a name for each address. It is built at its first use, which on most machines never comes.
type hostIndex struct {
	once  sync.Once
	names map[netip.Addr]wire.Name
}

func (h *hostIndex) name(addr netip.Addr, eachSet func(visit func(*wire.RRset))) wire.Name {
	h.once.Do(func() {
		h.names = map[netip.Addr]wire.Name{}
		eachSet(h.add)
	})
	return h.names[addr]
}

// add prefers the shorter of two names, so that the choice does not depend on a map's order.
func (h *hostIndex) add(set *wire.RRset) {
	for addr := range set.Addresses {
		have := h.names[addr]
		better := have == "" || cmp.Or(cmp.Compare(len(set.Name), len(have)), cmp.Compare(set.Name, have)) < 0
		if better && namesOneHost(set.Name, addr) {
			h.names[addr] = set.Name
		}
	}
}

func (d *Data) sets(visit func(*wire.RRset)) {
	d.loose.EachSet(visit)
	if d.zone != nil {
		d.zone.EachSet(visit)
	}
}

func (t *Tinydns) sets(visit func(*wire.RRset)) {
	for _, records := range t.records {
		for i := range records {
			visit(&records[i].RRset)
		}
	}
}
