// Package block decides which names are not to be resolved.
//
// [Parse] reads one list into a [Set], and a [Remote] keeps a list at a URL up to date.
// A [Filter] consults several sets, and makes the reply for a name that they block.
//
// Nearly every rule is about a name, or those below it. Such a rule takes one byte beside the name (rule.go).
// The others, with wildcards, regular expressions or conditions, are patterns (pattern.go).
// What matching them may cost is bounded (effort.go).
// A [Check] gathers the rules that match a question, and precedence.go chooses among them.
package block

import (
	"hash/maphash"

	"github.com/rootward/rootward/wire"
)

// entry is one rule in a chunk: the length of its name, the rule, and the name.
type entry []byte

const entryHeaderLen = 2

func (e entry) rule() rule     { return rule(e[1]) }
func (e entry) setRule(r rule) { e[1] = byte(r) }
func (e entry) name() []byte   { return e[entryHeaderLen:] }

const (
	chunkBits = 16
	chunkSize = 1 << chunkBits
)

// Set is the rules of one list. Those for names have no pointer each: their entries lie in
// chunks, under an open-addressed index of their places. A name has an entry for each of its rules.
type Set struct {
	seed    maphash.Seed
	chunks  [][]byte
	index   []uint32 // a place plus one, or zero
	entries int
	// hasNamesakes says that some name has several entries, so that a search cannot end at the first.
	hasNamesakes bool

	patterns *patternIndex              // nil if there is none
	records  map[wire.Name][]wire.RRset // of rewrite rules; a wildcard's under "*."
	zone     *zoneRules                 // nil unless the list is a policy zone
	exempts  bool                       // every rule lets through what it matches

	base, withdrawn *Set // nil unless Over has set them

	// Taken counts the rules read, and Skipped the lines that are no rule for DNS.
	Taken, Skipped int
	// FirstSkipped is the place and text of the first of those.
	FirstSkipped string
	concerns     concerns
}

// NewSet returns an empty set.
func NewSet() *Set {
	return &Set{
		seed:    maphash.MakeSeed(),
		index:   make([]uint32, 16),
		records: map[wire.Name][]wire.RRset{},
	}
}

func (s *Set) entry(place uint32) entry {
	e := s.chunks[(place-1)>>chunkBits][(place-1)%chunkSize:]
	return e[:entryHeaderLen+int(e[0])]
}

func (s *Set) slot(i uint64) *uint32 { return &s.index[i&uint64(len(s.index)-1)] }

func (s *Set) add(name []byte, r rule) {
	s.Taken++
	i := maphash.Bytes(s.seed, name)
	for ; *s.slot(i) != 0; i++ {
		e := s.entry(*s.slot(i))
		if string(e.name()) != string(name) {
			continue
		}
		if e.rule().absorbs(r) {
			e.setRule(e.rule() | r)
			return
		}
		s.hasNamesakes = true
	}
	*s.slot(i) = s.store(name, r)
	s.entries++
	if s.entries*3 > len(s.index)*2 { // over two thirds full
		s.grow()
	}
}

// absorbs reports whether one entry can stand for both rules. Zones list most names twice, with and without "*.".
func (r rule) absorbs(other rule) bool {
	if r&zoneStyle != 0 {
		return r|subtree == other|subtree
	}
	return r == other
}

// store returns the new entry's place plus one.
func (s *Set) store(name []byte, r rule) uint32 {
	last := len(s.chunks) - 1
	if last < 0 || len(s.chunks[last])+entryHeaderLen+len(name) > chunkSize {
		capacity := chunkSize
		if last < 0 {
			capacity = 0 // the first chunk grows as needed, so that a short list stays small
		}
		s.chunks = append(s.chunks, make([]byte, 0, capacity))
		last++
	}
	place := last<<chunkBits + len(s.chunks[last])
	s.chunks[last] = append(append(s.chunks[last], byte(len(name)), byte(r)), name...)
	return uint32(place) + 1
}

// grow walks the chunks rather than the old index, which reads memory in order.
func (s *Set) grow() {
	s.index = make([]uint32, 2*len(s.index))
	for c, chunk := range s.chunks {
		for at := 0; at < len(chunk); at += entryHeaderLen + int(chunk[at]) {
			i := maphash.Bytes(s.seed, chunk[at+entryHeaderLen:][:chunk[at]])
			for *s.slot(i) != 0 {
				i++
			}
			*s.slot(i) = uint32(c<<chunkBits+at) + 1
		}
	}
}

// Block adds a block for a name, or for *.name those below it.
func (s *Set) Block(key wire.Name) { s.addKey(key, rule(deny)) }

// Except adds an exception in the same way.
func (s *Set) Except(key wire.Name) { s.addKey(key, rule(exempt)) }

func (s *Set) addKey(key wire.Name, r rule) {
	if key.FirstLabel() == "*" {
		s.add([]byte(key.Parent()), r|below)
	} else {
		s.add([]byte(key), r|itself)
	}
}

// appendNamed appends the rules for name and for the names above it that cover it, the closest first.
func (s *Set) appendNamed(hits []hit, name wire.Name) []hit {
	scope := itself
	for at := name; s.entries > 0 && at != wire.Root; at = at.Parent() {
		for i := maphash.String(s.seed, string(at)); *s.slot(i) != 0; i++ {
			e := s.entry(*s.slot(i))
			if string(e.name()) != string(at) {
				continue
			}
			if e.rule()&scope != 0 {
				hits = append(hits, hit{action: e.rule().action(), name: at, rule: e.rule()})
			}
			if !s.hasNamesakes {
				break
			}
		}
		scope = below
	}
	return hits
}

// match returns a zone's closest rule for name, and of several the one with the highest action.
func (s *Set) match(name wire.Name) finding {
	var room [4]hit
	hits := s.appendNamed(room[:0], name)
	if len(hits) == 0 {
		return finding{}
	}
	best := hits[0]
	for _, h := range hits {
		if h.name == best.name && h.action > best.action {
			best = h
		}
	}
	if best.name != name {
		best.name = best.name.Wildcard()
	}
	best.rule &^= subtree // the name now tells the scope
	found := finding{hit: best, trigger: byName}
	if best.action == rewrite {
		found.records = s.records[best.name]
	}
	if s.exempts {
		found.action = pass
	}
	return found
}

// AsExceptions turns every rule into one that lets through what it matches.
func (s *Set) AsExceptions() *Set {
	s.exempts = true
	if s.zone != nil {
		s.zone.passAll()
	}
	return s
}
