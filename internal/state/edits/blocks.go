package edits

import (
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/live"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/internal/state/jsonstore"
	"github.com/rootward/rootward/internal/state/statedir"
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

// ChangeBlocks applies edit, which must replace the lists with sorted ones, as With and Without do.
func (s *Store) ChangeBlocks(edit func(*Blocks)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := s.Blocks()
	edit(&next)
	if len(next.Blocked)+len(next.Allowed) > maxKeys {
		return invalid("there may be %d names blocked or allowed by hand; put more in a list", maxKeys)
	}
	if len(next.Limited) > maxLimited {
		return invalid("there may be %d names blocked or allowed for one view or for a time", maxLimited)
	}
	if err := s.storeBlocks(next); err != nil {
		return err
	}
	s.wakeUp()
	return nil
}

func (s *Store) storeBlocks(b Blocks) error {
	changes := s.blockBase.changesTo(b)
	worthIt := isWorthAPatch(changes.Blocked.len()+changes.Allowed.len(), len(b.Blocked)+len(b.Allowed))
	if !worthIt || !s.blocksFile.CanPatch() {
		return s.storeAllBlocks(b)
	}
	if err := s.blocksFile.SavePatch(changes); err != nil {
		return err
	}
	s.installBlocks(b, changes)
	return nil
}

func (s *Store) storeAllBlocks(b Blocks) error {
	if err := s.blocksFile.Save(b); err != nil {
		return err
	}
	s.blockBase = newBlockBase(b)
	s.installBlocks(b, blockChanges{Limited: b.Limited})
	return nil
}

func (s *Store) installBlocks(b Blocks, changes blockChanges) {
	sets := s.blockBase.compile(changes)
	s.blocks.Store(&b)
	s.sets.Store(sets)
}

// openBlocks reads the rules into s.
func (s *Store) openBlocks(dir statedir.Dir, replies *cache.Replies) error {
	file, b, changes, err := jsonstore.OpenPatched[Blocks, blockChanges](dir, "blocks.json", blocksVersion)
	b.Blocked = sortedCopy(b.Blocked)
	b.Allowed = sortedCopy(b.Allowed)
	s.blocksFile = file
	s.blockBase = newBlockBase(b)
	if file.HasPatch() {
		b = changes.applyTo(b)
	}
	b.dropEnded(s.hooks.Now())
	s.blocks.Store(&b)
	s.sets = live.NewValue(replies, s.blockBase.compile(s.blockBase.changesTo(b)))
	return err
}

// expireRules drops the rules that have ended. The file keeps them until its next change, which does no harm.
func (s *Store) expireRules(now time.Time) {
	b := s.Blocks()
	if b.dropEnded(now) {
		s.installBlocks(b, s.blockBase.changesTo(b))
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

// under returns the rules that have one of the keys, in any view.
func (b Blocks) under(keys []wire.Name) (found []Rule) {
	for _, key := range keys {
		if Has(b.Blocked, key) {
			found = append(found, Rule{Action: Block, Name: key})
		}
		if Has(b.Allowed, key) {
			found = append(found, Rule{Action: Allow, Name: key})
		}
	}
	for _, r := range b.Limited {
		if slices.Contains(keys, r.Name) {
			found = append(found, r)
		}
	}
	return found
}

// lasting returns the list that a rule of one key belongs in, or nil if it belongs in Limited.
func (b *Blocks) lasting(r Rule) *[]wire.Name {
	switch {
	case r.View != allViews || r.isTimed():
		return nil
	case r.Action == Block:
		return &b.Blocked
	default:
		return &b.Allowed
	}
}

// put adds a rule for each of r's keys.
func (b *Blocks) put(r Rule) {
	if list := b.lasting(r); list != nil {
		*list = With(*list, r.Keys())
		return
	}
	for _, key := range r.Keys() {
		b.Limited = append(slices.Clip(b.Limited), Rule{Action: r.Action, Name: key, View: r.View, Until: r.Until})
	}
}

// take removes and returns those of the rules under the keys that match.
func (b *Blocks) take(keys []wire.Name, matches func(Rule) bool) (taken []Rule) {
	taken = slices.DeleteFunc(b.under(keys), func(r Rule) bool { return !matches(r) })
	for _, r := range taken {
		if list := b.lasting(r); list != nil {
			*list = Without(*list, r.Keys())
		}
	}
	b.Limited = slices.DeleteFunc(slices.Clone(b.Limited), func(r Rule) bool { return slices.Contains(taken, r) })
	return taken
}
