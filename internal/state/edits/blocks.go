package edits

import (
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/wire"
)

const (
	// blocksVersion 2 added Limited.
	blocksVersion = 2
	maxKeys       = 1_000_000
	maxLimited    = 10_000
)

// allViews is the View of a rule that is not for one view.
const allViews = ""

// viewSets has a list for allViews, and one for each view that has rules of its own.
type viewSets map[string]*block.Set

// Blocks is the names blocked and allowed by hand, each list sorted. A key is a name, or *.name for those below it.
type Blocks struct {
	Blocked []wire.Name `json:"blocked"`
	Allowed []wire.Name `json:"allowed"`
	// Limited is the rules for one view or for a time, each with one key.
	Limited []Rule `json:"limited,omitempty"`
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

// SetFor returns the rules that hold in a view, as a list.
func (s *Store) SetFor(view string) *block.Set {
	sets := *s.sets.Load()
	if own := sets[view]; own != nil {
		return own
	}
	return sets[allViews]
}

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
	next.sort()
	if len(next.Blocked)+len(next.Allowed) > maxKeys {
		return invalid("there may be %d names blocked or allowed by hand; put more in a list", maxKeys)
	}
	if len(next.Limited) > maxLimited {
		return invalid("there may be %d names blocked or allowed for one view or for a time", maxLimited)
	}
	if err := s.blocksFile.Save(next); err != nil {
		return err
	}
	s.installBlocks(next)
	s.wakeUp()
	return nil
}

func (s *Store) installBlocks(b Blocks) {
	sets := b.compileViews()
	s.blocks.Store(&b)
	s.sets.Store(sets)
}

func (b *Blocks) compileViews() *viewSets {
	sets := viewSets{allViews: b.compile(allViews)}
	for _, r := range b.Limited {
		if sets[r.View] == nil {
			sets[r.View] = b.compile(r.View)
		}
	}
	return &sets
}

// expireRules drops the rules that have ended. The file keeps them until its next change, which does no harm.
func (s *Store) expireRules(now time.Time) {
	b := s.Blocks()
	if b.dropEnded(now) {
		s.installBlocks(b)
	}
}

func (b *Blocks) dropEnded(now time.Time) (dropped bool) {
	ended := func(r Rule) bool { return r.hasEnded(now) }
	if !slices.ContainsFunc(b.Limited, ended) {
		return false
	}
	b.Limited = slices.DeleteFunc(slices.Clone(b.Limited), ended)
	return true
}

func (b Blocks) compile(view string) *block.Set {
	set := block.NewSet()
	for r := range b.all {
		switch {
		case r.View != allViews && r.View != view:
		case r.Action == Block:
			set.Block(r.Name)
		case r.Action == Allow:
			set.Except(r.Name)
		}
	}
	return set
}

// all yields a rule for each key.
func (b Blocks) all(yield func(Rule) bool) {
	for _, key := range b.Blocked {
		if !yield(Rule{Action: Block, Name: key}) {
			return
		}
	}
	for _, key := range b.Allowed {
		if !yield(Rule{Action: Allow, Name: key}) {
			return
		}
	}
	slices.Values(b.Limited)(yield)
}

// put adds a rule of one key. It may write to the lists, so take must have replaced them.
func (b *Blocks) put(r Rule) {
	switch {
	case r.View != allViews || r.isTimed():
		b.Limited = append(b.Limited, r)
	case r.Action == Block:
		b.Blocked = append(b.Blocked, r.Name)
	default:
		b.Allowed = append(b.Allowed, r.Name)
	}
}

// take replaces the lists with ones that lack the rules that match, and returns those.
func (b *Blocks) take(matches func(Rule) bool) (taken []Rule) {
	var kept Blocks
	for r := range b.all {
		if matches(r) {
			taken = append(taken, r)
		} else {
			kept.put(r)
		}
	}
	*b = kept
	return taken
}

func (b *Blocks) sort() {
	b.Blocked = sortedCopy(b.Blocked)
	b.Allowed = sortedCopy(b.Allowed)
}

// sortedCopy is never nil, so that an empty list is [] in JSON.
func sortedCopy(keys []wire.Name) []wire.Name { return append([]wire.Name{}, With(nil, keys)...) }
