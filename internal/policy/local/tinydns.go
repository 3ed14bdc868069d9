package local

import (
	"net/netip"
	"slices"
	"time"

	"github.com/rootward/rootward/internal/policy/zone"
	"github.com/rootward/rootward/wire"
)

// Tinydns is the contents of a tinydns data file.
type Tinydns struct {
	records   map[wire.Name][]tinyRecord // an empty non-terminal is present, with none
	locations map[netip.Prefix]string
	weights   weights
	hosts     hostIndex
	now       func() time.Time
	// Count is the number of records.
	Count int
}

type tinyRecord struct {
	RRset    wire.RRset
	location string
	// stamp is a Unix time: when the record ends if its TTL is 0, and otherwise when it begins.
	stamp int64
}

func (t *Tinydns) locate(client netip.Addr) string {
	for bits := client.BitLen(); bits >= 0 && len(t.locations) > 0; bits-- {
		if location, ok := t.locations[netip.PrefixFrom(client, bits).Masked()]; ok {
			return location
		}
	}
	return ""
}

// clientView is the data as one client sees it at one moment.
type clientView struct {
	data     *Tinydns
	location string
	varies   bool
}

// The bounds on the TTL of a record that ends at a set time, as in tinydns.
const (
	minEndingTTL = 2
	maxEndingTTL = 3600
)

// ttlAt returns the TTL of a record with a stamp, and whether the record is in force.
func (r *tinyRecord) ttlAt(now time.Time) (ttl uint32, inForce bool) {
	left := r.stamp - now.Unix()
	if r.RRset.TTL != 0 {
		return r.RRset.TTL, left <= 0
	}
	return uint32(min(max(left, minEndingTTL), maxEndingTTL)), left > 0
}

// at returns the sets of a name that the client can see.
func (s *clientView) at(name wire.Name) (sets []wire.RRset) {
	for _, r := range s.data.records[name] {
		s.varies = s.varies || r.location != "" || r.stamp != 0
		if r.stamp != 0 {
			ttl, inForce := r.ttlAt(s.data.now())
			if !inForce {
				continue
			}
			r.RRset.TTL = ttl
		}
		if r.location != "" && r.location != s.location {
			continue
		}
		if r.RRset.Type == wire.TypeSOA && wire.Find(sets, name, r.RRset.Type) != nil {
			continue // only the first counts
		}
		sets = wire.Merge(sets, name, r.RRset.Type, r.RRset.TTL, r.RRset.Data.First())
	}
	return sets
}

// Answer implements Source. As in tinydns, a name's zone begins at the closest
// NS set above it, and a wildcard stands for every name below it that has no records.
func (t *Tinydns) Answer(q wire.Question, client netip.Addr) *Reply {
	s := &clientView{data: t, location: t.locate(client)}
	r := s.answer(q)
	if r == nil && s.varies {
		r = &Reply{}
	}
	if r != nil {
		r.Varies = s.varies
		r.weights = t.weights
	}
	return r
}

func (s *clientView) answer(q wire.Question) *Reply {
	apex, ns, soa := s.zoneOf(q.Name)
	if ns != nil && soa == nil {
		return &Reply{Zone: apex, Message: &wire.Message{Authority: []wire.RRset{*ns}, Additional: s.glue(ns)}}
	}
	sets := s.at(q.Name)
	for above := q.Name; len(sets) == 0 && above != apex && above != wire.Root; {
		above = above.Parent()
		sets = s.at(above.Wildcard())
	}
	if soa == nil { // tinydns would stay silent; loose records are of more use
		if len(sets) == 0 {
			return nil
		}
		return &Reply{Message: fromSets(q, sets, zone.DefaultSOA(q.Name, looseTTL))}
	}
	r := &Reply{Zone: apex, Message: fromSets(q, sets, *soa)}
	own, known := s.data.records[q.Name]
	emptyNonTerminal := known && len(own) == 0
	if len(sets) == 0 && !emptyNonTerminal {
		r.Message.Rcode = wire.NXDomain
	}
	return r
}

func (s *clientView) zoneOf(name wire.Name) (apex wire.Name, ns, soa *wire.RRset) {
	for apex := range name.Ancestors {
		sets := s.at(apex)
		ns = wire.Find(sets, apex, wire.TypeNS)
		soa = wire.Find(sets, apex, wire.TypeSOA)
		if ns != nil || soa != nil {
			return apex, ns, soa
		}
	}
	return "", nil, nil
}

func (s *clientView) glue(ns *wire.RRset) (glue []wire.RRset) {
	for rdata := range ns.Data.All {
		name, _, _ := wire.ReadName(rdata)
		glue = append(glue, slices.DeleteFunc(s.at(name), func(set wire.RRset) bool { return !isAddress(set.Type) })...)
	}
	return glue
}
