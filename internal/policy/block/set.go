// Package block decides which names are not to be resolved.
//
// [Parse] reads one list into a [Set], and a [Remote] keeps a list at a URL up to date.
// A [Filter] consults several sets, and makes the reply for a name that they block.
package block

import (
	"hash/maphash"

	"github.com/rootward/rootward/wire"
)

// action is what a rule says to do. Where two rules for one name meet, the higher wins.
type action uint8

const (
	none action = iota
	deny        // in the configured mode
	// These four are explicit in an RPZ.
	denyName
	denyType
	rewrite
	pass  // an RPZ's exception, which yields to a closer rule and to an earlier zone
	allow // an exception that beats all
)

// rule is a name's action, and in its upper half the action for the names below it.
type rule uint8

func exactly(a action) rule { return rule(a) }
func below(a action) rule   { return rule(a) << 4 }
func subtree(a action) rule { return exactly(a) | below(a) }

func (r rule) own() action       { return action(r & 0xF) }
func (r rule) inherited() action { return action(r >> 4) }

// merge keeps the higher action in each half.
func (r rule) merge(other rule) rule {
	return exactly(max(r.own(), other.own())) | below(max(r.inherited(), other.inherited()))
}

// withAction has a for the names that r says anything about.
func (r rule) withAction(a action) (changed rule) {
	if r.own() != none {
		changed |= exactly(a)
	}
	if r.inherited() != none {
		changed |= below(a)
	}
	return changed
}

// entry is one name in a chunk: its length, its rule, and the name.
type entry []byte

const entryHeaderLen = 2

func (e entry) rule() rule     { return rule(e[1]) }
func (e entry) setRule(r rule) { e[1] = byte(r) }
func (e entry) name() []byte   { return e[entryHeaderLen:] }

const (
	chunkBits = 16
	chunkSize = 1 << chunkBits
)

// Set is the rules of one list, without a pointer for each: entries of a length,
// a rule and a name lie in chunks, under an open-addressed index of their places.
type Set struct {
	seed   maphash.Seed
	chunks [][]byte
	index  []uint32 // a place plus one, or zero
	names  int

	records map[wire.Name][]wire.RRset // of rewrite rules; a wildcard's under "*."
	zone    *zoneRules                 // nil unless the list is a policy zone

	// Taken counts the rules read, and Skipped the lines that are no rule for DNS.
	Taken, Skipped int
	// FirstSkipped is the place and text of the first of those.
	FirstSkipped string
}

// NewSet returns an empty set.
func NewSet() *Set {
	return &Set{
		seed:    maphash.MakeSeed(),
		index:   make([]uint32, 16),
		records: map[wire.Name][]wire.RRset{},
	}
}

func (s *Set) entry(slot uint32) entry {
	e := s.chunks[(slot-1)>>chunkBits][(slot-1)%chunkSize:]
	return e[:entryHeaderLen+int(e[0])]
}

// find returns the slot that holds name, or the free one where it would go.
func find[T []byte | wire.Name](s *Set, name T, hash uint64) *uint32 {
	for i := hash; ; i++ {
		if slot := &s.index[i&uint64(len(s.index)-1)]; *slot == 0 || string(s.entry(*slot).name()) == string(name) {
			return slot
		}
	}
}

func (s *Set) add(name []byte, r rule) {
	s.Taken++
	slot := find(s, name, maphash.Bytes(s.seed, name))
	if *slot != 0 {
		e := s.entry(*slot)
		e.setRule(e.rule().merge(r))
		return
	}
	last := len(s.chunks) - 1
	if last < 0 || len(s.chunks[last])+entryHeaderLen+len(name) > chunkSize {
		capacity := chunkSize
		if last < 0 {
			capacity = 0 // the first chunk grows as needed, so that a short list stays small
		}
		s.chunks = append(s.chunks, make([]byte, 0, capacity))
		last++
	}
	*slot = uint32(last<<chunkBits+len(s.chunks[last])) + 1
	s.chunks[last] = append(append(s.chunks[last], byte(len(name)), byte(r)), name...)
	s.names++
	if s.names*3 > len(s.index)*2 { // over two thirds full
		s.grow()
	}
}

// Block adds a block for a name, or for *.name those below it.
func (s *Set) Block(key wire.Name) { s.addKey(key, deny) }

// Except adds an exception in the same way.
func (s *Set) Except(key wire.Name) { s.addKey(key, allow) }

func (s *Set) addKey(key wire.Name, a action) {
	if key.FirstLabel() == "*" {
		s.add([]byte(key.Parent()), below(a))
	} else {
		s.add([]byte(key), exactly(a))
	}
}

// grow walks the chunks rather than the old index, which reads memory in order.
func (s *Set) grow() {
	s.index = make([]uint32, 2*len(s.index))
	for c, chunk := range s.chunks {
		for at := 0; at < len(chunk); at += entryHeaderLen + int(chunk[at]) {
			i := maphash.Bytes(s.seed, chunk[at+entryHeaderLen:][:chunk[at]])
			for s.index[i&uint64(len(s.index)-1)] != 0 {
				i++
			}
			s.index[i&uint64(len(s.index)-1)] = uint32(c<<chunkBits+at) + 1
		}
	}
}

func (s *Set) ruleFor(name wire.Name) rule {
	if slot := *find(s, name, maphash.String(s.seed, string(name))); slot != 0 {
		return s.entry(slot).rule()
	}
	return 0
}

// match returns allow if any rule for name says so, and otherwise the closest rule.
func (s *Set) match(name wire.Name) (found finding) {
	for at := name; s.names > 0 && at != wire.Root; at = at.Parent() {
		r, owner := s.ruleFor(at), at
		a := r.own()
		if at != name {
			a = r.inherited()
		}
		if a == allow {
			return finding{action: allow, trigger: byName, written: dotless(at)}
		}
		if a == none || found.action != none {
			continue
		}
		found = finding{action: a, trigger: byName, written: dotless(at)}
		if a == rewrite {
			if at != name {
				owner = at.Wildcard()
			}
			found.records = s.records[owner]
		}
	}
	return found
}

// AsExceptions turns every rule into one that lets through what it matches.
func (s *Set) AsExceptions() *Set {
	s.replaceActions(allow)
	if s.zone != nil {
		s.zone.passAll()
	}
	return s
}

func (s *Set) replaceActions(a action) {
	for _, slot := range s.index {
		if slot != 0 {
			e := s.entry(slot)
			e.setRule(e.rule().withAction(a))
		}
	}
}
