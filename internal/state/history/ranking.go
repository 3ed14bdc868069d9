package history

import (
	"cmp"
	"slices"
	"strings"
)

const (
	topLen = 20

	// A ranking counts each of the first exactNames names. Past those, it takes only
	// names that come in a burst, up to maxNames, so that a flood of made-up names costs little.
	exactNames = 30_000
	maxNames   = 60_000
	burst      = 4
)

// ranking finds the most frequent names, in bounded memory. The zero value is ready.
type ranking struct {
	counts map[string]*int
	missed bool // some name was left out
}

func (r *ranking) add(name []byte, n int) {
	if n == 0 {
		return
	}
	if count := r.counts[string(name)]; count != nil {
		*count += n
		return
	}
	if !r.admits(n) {
		r.missed = true
		return
	}
	if r.counts == nil {
		r.counts = map[string]*int{}
	}
	r.counts[string(name)] = new(n)
}

func (r *ranking) admits(n int) bool {
	if n >= burst {
		return len(r.counts) < maxNames
	}
	return len(r.counts) < exactNames
}

func (r *ranking) top() []NameCount {
	top := []NameCount{}
	for name, count := range r.counts {
		next := NameCount{Name: name, Count: *count}
		if at, _ := slices.BinarySearchFunc(top, next, byRank); at < topLen {
			top = slices.Insert(top[:min(len(top), topLen-1)], at, next)
		}
	}
	return top
}

func byRank(a, b NameCount) int {
	return cmp.Or(cmp.Compare(b.Count, a.Count), strings.Compare(a.Name, b.Name))
}
