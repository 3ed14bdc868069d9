package discover

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"slices"
)

// MaxMinSize bounds Options.MinSize.
const MaxMinSize = 1 << 16

func compareEndpoints(a, b Endpoint) int {
	return cmp.Or(cmp.Compare(a.Priority, b.Priority), a.Addr.Compare(b.Addr), cmp.Compare(b.Weight, a.Weight))
}

// shape sorts a set that is not empty, and applies Subset and MinSize.
func (o *Options) shape(set []Endpoint) []Endpoint {
	slices.SortFunc(set, compareEndpoints)
	set = slices.CompactFunc(set, func(a, b Endpoint) bool { return a.Addr == b.Addr && a.Priority == b.Priority })
	if o.Subset > 0 {
		set = rendezvous(set, o.SubsetKey, o.Subset)
	}
	minSize := min(max(o.MinSize, 1), MaxMinSize)
	copies := (minSize + len(set) - 1) / len(set) // rounded up
	return slices.Repeat(set, copies)
}

// rendezvous keeps, of each priority, the endpoints that hash lowest with the key.
func rendezvous(set []Endpoint, key string, size int) (subset []Endpoint) {
	ranks := make(map[Endpoint][]byte, len(set))
	for _, e := range set {
		rank := sha256.Sum256(e.Addr.AppendTo([]byte(key + " ")))
		ranks[e] = rank[:]
	}
	slices.SortFunc(set, func(a, b Endpoint) int { return bytes.Compare(ranks[a], ranks[b]) })
	taken := map[uint16]int{}
	for _, e := range set {
		taken[e.Priority]++
		if taken[e.Priority] <= size {
			subset = append(subset, e)
		}
	}
	slices.SortFunc(subset, compareEndpoints)
	return subset
}
