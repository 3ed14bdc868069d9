// Package local holds the names that Rootward answers itself.
//
// Each kind of data is a [Source]: zone and hosts files ([Data]), tinydns files ([Tinydns]),
// the special-use names ([Special]), [Discovery] and [WhoAmI]. [Sources] chooses among their replies.
package local

import (
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/policy/zone"
	"github.com/rootward/rootward/wire"
)

// Source is some local data.
type Source interface {
	// Answer returns the reply to q without following aliases, or nil if the name is not the source's.
	Answer(q wire.Question, client netip.Addr) *Reply
}

// Reply is a source's answer.
type Reply struct {
	// Message is nil if the source only knows that names lie below this one, or that other clients get an answer.
	Message *wire.Message
	// Zone is what the source is authoritative for, or zero if it has just this name.
	Zone wire.Name
	// Varies says that the next client, or the next time, may get another.
	Varies bool
	// Err says why the source could not answer.
	Err *wire.Error

	weights weights
}

// Sources is several sources as one.
type Sources struct {
	List []Source
	// MaxAddresses bounds the addresses in an answer. Zero is no bound.
	MaxAddresses int
	// Transparent are the domains in which a name that has local records keeps its public ones of other types.
	Transparent []wire.Name
}

// Answer takes records from the first source that has just the name, and otherwise goes by the deepest zone.
func (s Sources) Answer(q wire.Question, client netip.Addr) *Reply {
	var deepest, lacksType *Reply
	exists, varies := false, false
	for _, source := range s.List {
		r := source.Answer(q, client)
		if r == nil {
			continue
		}
		varies = varies || r.Varies
		switch {
		case r.Zone != "":
			if deepest == nil || len(r.Zone) > len(deepest.Zone) {
				deepest = r
			}
		case r.Message == nil:
			exists = exists || !r.Varies
		case len(r.Message.Answer) > 0:
			r.Varies = varies
			return r.finish(s.MaxAddresses)
		default:
			lacksType = r
		}
	}
	if deepest == nil && lacksType != nil && s.leavesPublic(q, client) {
		lacksType = nil
	}
	return s.choose(deepest, lacksType, exists || lacksType != nil, varies)
}

// choose is for a name of which no source has records of the type. deepest and lacksType may be nil.
func (s Sources) choose(deepest, lacksType *Reply, exists, varies bool) *Reply {
	switch {
	case deepest == nil && lacksType == nil && varies:
		return &Reply{Varies: true}
	case deepest == nil && lacksType == nil:
		return nil
	case deepest == nil:
		lacksType.Varies = varies
		return lacksType.finish(0)
	case deepest.Message.Rcode == wire.NXDomain && exists:
		deepest.Message.Rcode = wire.NoError
	}
	deepest.Varies = varies
	return deepest.finish(s.MaxAddresses)
}

// leavesPublic is for a type that a local name lacks. A local address stands for all the types that hold
// addresses, or clients would go past it by the other family, or by the hints in an HTTPS record.
func (s Sources) leavesPublic(q wire.Question, client netip.Addr) bool {
	if !slices.ContainsFunc(s.Transparent, q.Name.Within) {
		return false
	}
	if !isAddress(q.Type) && q.Type != wire.TypeHTTPS {
		return true
	}
	return !s.has(q.Name, wire.TypeA, client) && !s.has(q.Name, wire.TypeAAAA, client)
}

func (s Sources) has(name wire.Name, t wire.Type, client netip.Addr) bool {
	return slices.ContainsFunc(s.List, func(source Source) bool {
		r := source.Answer(wire.Question{Name: name, Type: t}, client)
		return r != nil && r.Message != nil && len(r.Message.Answer) > 0
	})
}

// finish arranges the answer's records by their weights, and notes if chance had a part in that.
func (r *Reply) finish(maxAddresses int) *Reply {
	for i := range r.Message.Answer {
		byChance := r.weights.arrange(&r.Message.Answer[i], maxAddresses)
		r.Varies = r.Varies || byChance
	}
	return r
}

// fromSets answers q from the sets of its name, or of the wildcard that stands for it.
func fromSets(q wire.Question, sets []wire.RRset, soa wire.RRset) *wire.Message {
	m := &wire.Message{Flags: wire.AA}
	if found := zone.Select(sets, q.Type); found != nil {
		m.Answer = []wire.RRset{*found}
		m.Answer[0].Name = q.Name
	} else {
		soa.TTL = soa.NegativeTTL()
		m.Authority = []wire.RRset{soa}
	}
	return m
}

// ReverseName returns the name under which addr's PTR records stand.
func ReverseName(addr netip.Addr) wire.Name {
	text, _ := dns.ReverseAddr(addr.WithZone("").String()) // fails only for the zero Addr
	name, _ := wire.ParseName(text)
	return name
}

func pointer(addr netip.Addr, ttl uint32, target wire.Name) wire.RRset {
	return wire.NewRRset(ReverseName(addr), wire.TypePTR, ttl, []byte(target))
}

// WhoAmI is a name whose address is the client's own.
type WhoAmI wire.Name

// Answer implements Source.
func (w WhoAmI) Answer(q wire.Question, client netip.Addr) *Reply {
	if q.Name != wire.Name(w) {
		return nil
	}
	text := client.String()
	sets := []wire.RRset{
		wire.AddressRRset(q.Name, 0, client),
		wire.NewRRset(q.Name, wire.TypeTXT, 0, append([]byte{byte(len(text))}, text...)),
	}
	return &Reply{Message: fromSets(q, sets, zone.DefaultSOA(q.Name, 0)), Varies: true}
}
