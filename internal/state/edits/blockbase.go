package edits

// The lasting rules for all views are compiled and written only now and then. In between, both the file and the sets
// that answer hold just the difference from that base.

import (
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/wire"
)

// viewSets has a list for allViews, and one for each view that has rules of its own.
type viewSets map[string]*block.Set

// blockBase is the lasting rules for all views, as blocks.json has them.
type blockBase struct {
	blocked, allowed []wire.Name
	set              *block.Set
}

// blockChanges is how Blocks differs from a blockBase.
type blockChanges struct {
	Blocked keyChanges `json:"blocked"`
	Allowed keyChanges `json:"allowed"`
	// Limited is all such rules.
	Limited []Rule `json:"limited,omitempty"`
}

func newBlockBase(b Blocks) blockBase {
	return blockBase{blocked: b.Blocked, allowed: b.Allowed, set: setOf(b.Blocked, b.Allowed)}
}

func setOf(blocked, allowed []wire.Name) *block.Set {
	set := block.NewSet()
	for _, key := range blocked {
		set.Block(key)
	}
	for _, key := range allowed {
		set.Except(key)
	}
	return set
}

func (base blockBase) changesTo(b Blocks) blockChanges {
	return blockChanges{
		Blocked: compareKeys(base.blocked, b.Blocked),
		Allowed: compareKeys(base.allowed, b.Allowed),
		Limited: b.Limited,
	}
}

func (c blockChanges) applyTo(b Blocks) Blocks {
	return Blocks{Blocked: c.Blocked.applyTo(b.Blocked), Allowed: c.Allowed.applyTo(b.Allowed), Limited: c.Limited}
}

// compile lays the changes over the base, and each view's own rules over that.
func (base blockBase) compile(c blockChanges) *viewSets {
	common := setOf(c.Blocked.Added, c.Allowed.Added)
	sets := viewSets{allViews: common}
	for _, r := range c.Limited {
		if sets[r.View] == nil {
			sets[r.View] = block.NewSet()
		}
		switch r.Action {
		case Block:
			sets[r.View].Block(r.Name)
		case Allow:
			sets[r.View].Except(r.Name)
		}
	}
	common.Over(base.set, setOf(c.Blocked.Removed, c.Allowed.Removed))
	for view, own := range sets {
		if view != allViews {
			own.Over(common, block.NewSet())
		}
	}
	return &sets
}
