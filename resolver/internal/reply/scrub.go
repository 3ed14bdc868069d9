package reply

import (
	"slices"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/wire"
)

// Bounds on what is taken from one message.
const (
	maxProofSets    = 8
	maxGlueSets     = 64
	maxLaterTargets = 4
)

// scrub drops from m every set that a server of zone has no say over.
func scrub(m *wire.Message, zone wire.Name) {
	foreign := func(set wire.RRset) bool { return !set.Name.Within(zone) }
	m.Answer = slices.DeleteFunc(m.Answer, foreign)
	m.Authority = slices.DeleteFunc(m.Authority, foreign)
	m.Additional = slices.DeleteFunc(m.Additional, foreign)
}

// Enclosing returns the deepest set of type t whose owner contains name, or nil.
func Enclosing(sets []wire.RRset, name wire.Name, t wire.Type) (found *wire.RRset) {
	for i := range sets {
		set := &sets[i]
		if set.Type != t || len(set.Data) == 0 || !name.Within(set.Name) {
			continue
		}
		if found == nil || set.Name.Below(found.Name) {
			found = set
		}
	}
	return found
}

// redirection returns the DNAME that applies to name: the highest, as a server meets it first.
func redirection(sets []wire.RRset, name wire.Name) (found *wire.RRset) {
	for i := range sets {
		set := &sets[i]
		if set.Type != wire.TypeDNAME || len(set.Data) == 0 || !name.Below(set.Name) {
			continue
		}
		if found == nil || found.Name.Below(set.Name) {
			found = set
		}
	}
	return found
}

// laterTargets follows the aliases from name, and returns their targets after the first.
func laterTargets(sets []wire.RRset, name wire.Name) []wire.Name {
	var targets []wire.Name
	for len(targets) <= maxLaterTargets {
		alias := wire.Find(sets, name, wire.TypeCNAME)
		if alias == nil {
			break
		}
		name = alias.Target()
		targets = append(targets, name)
	}
	if len(targets) == 0 {
		return nil
	}
	return targets[1:]
}

// IsProof reports whether records of type t prove that others do not exist.
func IsProof(t wire.Type) bool { return t == wire.TypeNSEC || t == wire.TypeNSEC3 }

// ProofsIn returns the NSEC and NSEC3 sets among sets.
func ProofsIn(sets []wire.RRset) (proofs []wire.RRset) {
	for _, set := range sets {
		records := set.Data.Count()
		if !IsProof(set.Type) || len(proofs)+records > maxProofSets {
			continue
		}
		if records == 1 {
			proofs = append(proofs, set)
		} else { // none, or the parent's and the child's at a zone cut
			proofs = append(proofs, dnssec.SplitProof(set)...)
		}
	}
	return slices.Clip(proofs)
}

// glueFor returns the addresses of the servers that ns names.
func glueFor(ns *wire.RRset, sets []wire.RRset) (glue []wire.RRset) {
	if len(sets) == 0 {
		return nil
	}
	for rdata := range ns.Data.All {
		name, _, _ := wire.ReadName(rdata)
		for _, t := range [...]wire.Type{wire.TypeA, wire.TypeAAAA} {
			if set := wire.Find(sets, name, t); set != nil && len(glue) < maxGlueSets {
				glue = append(glue, wire.RRset{Name: name, Type: t, TTL: set.TTL, Data: set.Data})
			}
		}
	}
	return slices.Clip(glue)
}

// anyOf picks the one set that stands for all of a name's (RFC 8482 §4.1), preferring one that a client can use.
func anyOf(sets []wire.RRset, name wire.Name) (found *wire.RRset) {
	for i := range sets {
		set := &sets[i]
		if set.Name != name || len(set.Data) == 0 {
			continue
		}
		if found == nil || IsProof(found.Type) || found.Type == wire.TypeDNSKEY {
			found = set
		}
	}
	return found
}

// signaturesOf gathers a name's RRSIGs into a set of their own, or returns nil.
func signaturesOf(sets []wire.RRset, name wire.Name) (found *wire.RRset) {
	for _, set := range sets {
		if set.Name != name || len(set.Sigs) == 0 {
			continue
		}
		if found == nil {
			found = &wire.RRset{Name: name, Type: wire.TypeRRSIG, TTL: set.TTL}
		}
		found.Data = append(found.Data, set.Sigs...)
		found.TTL = min(found.TTL, set.TTL)
	}
	return found
}
