package zone

import (
	"maps"

	"github.com/rootward/rootward/wire"
)

// Replacing returns a copy of z in which some names have the records that they have in other, which may be none.
// The copy shares all its sets with those two, so nothing may be added to any of the three. It gives no proofs.
func (z *Zone) Replacing(names []wire.Name, other *Zone) *Zone {
	next := &Zone{origin: z.origin, nodes: maps.Clone(z.nodes), hasApexAlias: z.hasApexAlias}
	var emptied []wire.Name
	for _, name := range names {
		next.nodes[name] = other.nodes[name]
		next.addAncestors(name)
		if len(other.nodes[name]) == 0 {
			emptied = append(emptied, name)
		}
	}
	next.prune(emptied)
	return next
}

// prune removes those of the names, and of the names above them, that have no records at or below them.
func (z *Zone) prune(names []wire.Name) {
	unused := map[wire.Name]bool{}
	for _, name := range names {
		for ; name != z.origin; name = name.Parent() {
			unused[name] = true
		}
	}
	keep := func(name wire.Name) {
		for ; unused[name]; name = name.Parent() {
			delete(unused, name)
		}
	}
	for name := range unused {
		if len(z.nodes[name]) > 0 {
			keep(name)
		}
	}
	for name := range z.nodes {
		if len(unused) == 0 {
			return
		}
		if unused[name.Parent()] && !unused[name] {
			keep(name.Parent())
		}
	}
	for name := range unused {
		delete(z.nodes, name)
	}
}
