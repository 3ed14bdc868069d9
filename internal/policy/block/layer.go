package block

// Sets that share a large one, and say only how they differ from it.

import (
	"slices"

	"github.com/rootward/rootward/wire"
)

// Over makes s stand for its own rules and those of base, less those of withdrawn, which must all be among base's.
// All three may have only rules made by Block and Except, and must not change afterwards.
func (s *Set) Over(base, withdrawn *Set) *Set {
	s.base = base
	s.withdrawn = withdrawn
	s.Taken += base.Taken - withdrawn.Taken
	return s
}

// appendLayered is appendNamed for a set with all those under it.
func (s *Set) appendLayered(hits []hit, name wire.Name) []hit {
	if s.base == nil {
		return s.appendNamed(hits, name)
	}
	first := len(hits)
	hits = s.base.appendLayered(hits, name)
	var room [4]hit
	gone := s.withdrawn.appendNamed(room[:0], name)
	kept := slices.DeleteFunc(hits[first:], func(h hit) bool { return slices.Contains(gone, h) })
	hits = s.appendNamed(hits[:first+len(kept)], name)
	slices.SortStableFunc(hits[first:], func(a, b hit) int { return len(b.name) - len(a.name) })
	return hits
}
