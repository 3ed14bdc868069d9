package edits

// Sorted lists of keys. They may hold a million, so a change copies one at most, and never sorts it.

import (
	"slices"

	"github.com/rootward/rootward/wire"
)

// Has reports whether a key is in a sorted list.
func Has(list []wire.Name, key wire.Name) bool {
	_, found := slices.BinarySearch(list, key)
	return found
}

// With returns a sorted list with the keys in it.
func With(list, keys []wire.Name) []wire.Name {
	keys = slices.DeleteFunc(sortedCopy(keys), func(key wire.Name) bool { return Has(list, key) })
	if len(keys) == 0 {
		return list
	}
	joined := make([]wire.Name, 0, len(list)+len(keys))
	for _, key := range keys {
		at, _ := slices.BinarySearch(list, key)
		joined = append(joined, list[:at]...)
		joined = append(joined, key)
		list = list[at:]
	}
	return append(joined, list...)
}

// Without returns a sorted list without the keys.
func Without(list, keys []wire.Name) []wire.Name {
	keys = slices.DeleteFunc(sortedCopy(keys), func(key wire.Name) bool { return !Has(list, key) })
	if len(keys) == 0 {
		return list
	}
	kept := make([]wire.Name, 0, len(list)-len(keys))
	for _, key := range keys {
		at, _ := slices.BinarySearch(list, key)
		kept = append(kept, list[:at]...)
		list = list[at+1:]
	}
	return append(kept, list...)
}

// sortedCopy has no key twice. It is never nil, so that an empty list is [] in JSON.
func sortedCopy(keys []wire.Name) []wire.Name {
	sorted := append([]wire.Name{}, keys...)
	slices.Sort(sorted)
	return slices.Compact(sorted)
}

// keyChanges is how one sorted list differs from another.
type keyChanges struct {
	Added   []wire.Name `json:"added,omitempty"`
	Removed []wire.Name `json:"removed,omitempty"`
}

func compareKeys(old, next []wire.Name) (c keyChanges) {
	for len(old) > 0 && len(next) > 0 {
		switch {
		case old[0] == next[0]:
			old, next = old[1:], next[1:]
		case old[0] < next[0]:
			c.Removed = append(c.Removed, old[0])
			old = old[1:]
		default:
			c.Added = append(c.Added, next[0])
			next = next[1:]
		}
	}
	return keyChanges{Added: append(c.Added, next...), Removed: append(c.Removed, old...)}
}

func (c keyChanges) applyTo(list []wire.Name) []wire.Name {
	return With(Without(list, c.Removed), c.Added)
}

func (c keyChanges) len() int { return len(c.Added) + len(c.Removed) }
