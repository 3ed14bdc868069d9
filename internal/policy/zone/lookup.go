package zone

import (
	"slices"

	"github.com/rootward/rootward/wire"
)

// Lookup answers q, whose name must be within the zone. It does not follow aliases. A referral has AA clear.
func (z *Zone) Lookup(q wire.Question) *wire.Message {
	m := &wire.Message{Flags: wire.QR | wire.AA, Question: q}
	encloser := z.origin
	for labels := z.origin.Labels(); labels <= q.Name.Labels(); labels++ {
		name := q.Name.Suffix(labels)
		if _, exists := z.nodes[name]; !exists {
			z.answerMissing(m, encloser)
			return m
		}
		parentAnswers := name == q.Name && q.Type == wire.TypeDS // a DS set lies above the cut
		if ns := z.Get(name, wire.TypeNS); ns != nil && name != z.origin && !parentAnswers {
			z.refer(m, ns)
			return m
		}
		if dname := z.Get(name, wire.TypeDNAME); dname != nil && name != q.Name {
			redirect(m, dname)
			return m
		}
		encloser = name
	}
	z.answerFrom(m, q.Name)
	return m
}

func (z *Zone) answerMissing(m *wire.Message, encloser wire.Name) {
	wildcard := encloser.Wildcard()
	if _, exists := z.nodes[wildcard]; exists {
		z.answerFrom(m, wildcard)
	} else {
		m.Rcode = wire.NXDomain
		z.deny(m, wildcard)
	}
	z.prove(m, m.Question.Name)
}

// Select returns the one set among a name's that answers type t, or nil. One set stands for ANY (RFC 8482).
func Select(sets []wire.RRset, t wire.Type) (found *wire.RRset) {
	for i := range sets {
		switch set := &sets[i]; {
		case len(set.Data) == 0:
		case set.Type == t || t == wire.TypeANY:
			return set
		case set.Type == wire.TypeCNAME:
			found = set
		}
	}
	return found
}

func (z *Zone) answerFrom(m *wire.Message, owner wire.Name) {
	found := Select(z.nodes[owner], m.Question.Type)
	if found == nil {
		z.deny(m, owner)
		return
	}
	m.Answer = []wire.RRset{*found}
	m.Answer[0].Name = m.Question.Name
	if found.Type == wire.TypeNS {
		z.addGlue(m, found)
	}
}

func (z *Zone) deny(m *wire.Message, name wire.Name) {
	if soa := z.Get(z.origin, wire.TypeSOA); soa != nil {
		m.Authority = []wire.RRset{*soa}
		m.Authority[0].TTL = soa.NegativeTTL()
	}
	z.prove(m, name)
}

// prove adds the NSEC record that name owns or falls under, if the zone has any.
func (z *Zone) prove(m *wire.Message, name wire.Name) {
	i, found := slices.BinarySearchFunc(z.chain, name, wire.Name.Compare)
	if !found {
		i--
	}
	if i >= 0 && wire.Find(m.Authority, z.chain[i], wire.TypeNSEC) == nil {
		m.Authority = append(m.Authority, *z.Get(z.chain[i], wire.TypeNSEC))
	}
}

func (z *Zone) refer(m *wire.Message, ns *wire.RRset) {
	m.Flags &^= wire.AA
	m.Authority = []wire.RRset{*ns}
	if ds := z.Get(ns.Name, wire.TypeDS); ds != nil {
		m.Authority = append(m.Authority, *ds)
	} else {
		z.prove(m, ns.Name)
	}
	z.addGlue(m, ns)
}

func (z *Zone) addGlue(m *wire.Message, ns *wire.RRset) {
	for rdata := range ns.Data.All {
		name, _, _ := wire.ReadName(rdata)
		for _, set := range z.nodes[name] {
			if set.Type == wire.TypeA || set.Type == wire.TypeAAAA {
				m.Additional = append(m.Additional, set)
			}
		}
	}
}

func redirect(m *wire.Message, dname *wire.RRset) {
	m.Answer = []wire.RRset{*dname}
	if target, fits := m.Question.Name.Rebase(dname.Name, dname.Target()); fits {
		m.Answer = append(m.Answer, wire.NewRRset(m.Question.Name, wire.TypeCNAME, dname.TTL, []byte(target)))
	} else {
		m.Rcode = wire.YXDomain
	}
}
