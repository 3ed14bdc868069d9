package edits

import (
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/wire"
)

const maxKeys = 1_000_000

// Blocks is the names blocked and allowed by hand, each list sorted. A key is a name, or *.name for those below it.
type Blocks struct {
	Blocked []wire.Name `json:"blocked"`
	Allowed []wire.Name `json:"allowed"`
}

// ParseKeys reads keys as people type them.
func ParseKeys(texts ...string) (keys []wire.Name, err error) {
	for _, text := range texts {
		key, err := names.Parse(text)
		if err != nil {
			return nil, invalid("%v", err)
		}
		if key == wire.Root || key == wire.Root.Wildcard() {
			return nil, invalid("%q would be every name", text)
		}
		if strings.ContainsAny(text, "|^/") {
			return nil, invalid("%.80q is not a name or *.name", text)
		}
		keys = append(keys, key)
	}
	return keys, nil
}

// Blocks returns the keys.
func (s *Store) Blocks() Blocks { return *s.blocks.Load() }

// Set returns them as a list.
func (s *Store) Set() *block.Set { return s.set.Load() }

// Has reports whether a key is in a sorted list.
func Has(list []wire.Name, key wire.Name) bool {
	_, found := slices.BinarySearch(list, key)
	return found
}

// With returns a sorted list with the keys in it.
func With(list, keys []wire.Name) []wire.Name {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(list, keys))))
}

// Without returns a sorted list without the keys.
func Without(list, keys []wire.Name) []wire.Name {
	keys = With(nil, keys)
	return slices.DeleteFunc(slices.Clone(list), func(key wire.Name) bool { return Has(keys, key) })
}

// ChangeBlocks applies edit, which must replace the lists rather than write to them.
func (s *Store) ChangeBlocks(edit func(*Blocks)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := s.Blocks()
	edit(&next)
	if len(next.Blocked)+len(next.Allowed) > maxKeys {
		return invalid("there may be %d names blocked or allowed by hand; put more in a list", maxKeys)
	}
	if err := s.blocksFile.Save(next); err != nil {
		return err
	}
	s.installBlocks(next)
	s.hooks.Changed()
	return nil
}

func (s *Store) installBlocks(b Blocks) {
	set := block.NewSet()
	for _, key := range b.Blocked {
		set.Block(key)
	}
	for _, key := range b.Allowed {
		set.Except(key)
	}
	s.blocks.Store(&Blocks{Blocked: sortedCopy(b.Blocked), Allowed: sortedCopy(b.Allowed)})
	s.set.Store(set)
}

// sortedCopy is never nil, so that an empty list is [] in JSON.
func sortedCopy(keys []wire.Name) []wire.Name { return append([]wire.Name{}, With(nil, keys)...) }
