package history

import (
	"cmp"
	"hash/maphash"
	"slices"
	"strings"
)

const (
	topLen = 20

	// A ranking counts each of the first exactNames names. Past those, it takes only
	// names that come in a burst, up to maxNames, so that a flood of made-up names costs little.
	exactNames = 30_000
	maxNames   = 1 << 16
	burst      = 4

	leastSlots = 256
)

// ranking finds the most frequent names, in bounded memory. The zero value is ready.
//
// It knows a name by its hash, in a table of its own. A week's summary looks
// up a million, and a map, which follows three pointers for each, is slower at that.
type ranking struct {
	seed   maphash.Seed
	slots  []slot // a power of two, and at most half of them in use
	names  []string
	missed bool // some name was left out
}

type slot struct {
	hash  uint64
	count uint32 // zero if the slot is free
	name  uint32 // an index into names
}

func (r *ranking) add(name []byte, n int) {
	if n == 0 {
		return
	}
	if r.slots == nil {
		r.seed = maphash.MakeSeed()
		r.slots = make([]slot, leastSlots)
	}
	hash := maphash.Bytes(r.seed, name)
	switch s := r.find(hash); {
	case s.count > 0:
		s.count += uint32(n)
	case r.admits(n):
		*s = slot{hash: hash, count: uint32(n), name: uint32(len(r.names))}
		r.names = append(r.names, string(name))
		r.growIfCrowded()
	default:
		r.missed = true
	}
}

// find returns the slot that has a hash, or the free one where it belongs.
func (r *ranking) find(hash uint64) *slot {
	mask := uint64(len(r.slots) - 1)
	for i := hash; ; i++ {
		if s := &r.slots[i&mask]; s.hash == hash || s.count == 0 {
			return s
		}
	}
}

func (r *ranking) admits(n int) bool {
	if n >= burst {
		return len(r.names) < maxNames
	}
	return len(r.names) < exactNames
}

func (r *ranking) growIfCrowded() {
	if 2*len(r.names) <= len(r.slots) {
		return
	}
	old := r.slots
	r.slots = make([]slot, 2*len(old))
	for _, s := range old {
		if s.count > 0 {
			*r.find(s.hash) = s
		}
	}
}

// all yields each name with its count, in no order.
func (r *ranking) all(yield func(name string, count int) bool) {
	for _, s := range r.slots {
		if s.count > 0 && !yield(r.names[s.name], int(s.count)) {
			return
		}
	}
}

func (r *ranking) top() []NameCount {
	top := []NameCount{}
	for name, count := range r.all {
		if len(top) == topLen && count < top[topLen-1].Count {
			continue
		}
		next := NameCount{Name: name, Count: count}
		if at, _ := slices.BinarySearchFunc(top, next, byRank); at < topLen {
			top = slices.Insert(top[:min(len(top), topLen-1)], at, next)
		}
	}
	return top
}

func byRank(a, b NameCount) int {
	return cmp.Or(cmp.Compare(b.Count, a.Count), strings.Compare(a.Name, b.Name))
}
