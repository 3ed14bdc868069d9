package daemon

import (
	"context"
	"runtime/debug"
	"slices"

	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/catalogue"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/wire"
)

// ExplainAll tells what the current handler does with a question.
func (d *Daemon) ExplainAll(ctx context.Context, q wire.Question, who server.Asker) ([]server.Explanation, error) {
	return d.engine.Load().handler.ExplainAll(ctx, q, who)
}

// Catalogue returns the lists of the current configuration, and those that were added.
func (d *Daemon) Catalogue() *catalogue.Catalogue { return d.engine.Load().lists }

func (d *Daemon) applyListEdits() {
	d.switching.Lock()
	d.Catalogue().Apply(d.edits.Lists())
	d.switching.Unlock()
	debug.FreeOSMemory() // that of a list which was removed
}

// ListStates returns the state of the default view's lists, and then of those that only other views have.
func (d *Daemon) ListStates() []block.State { return d.engine.Load().listStates() }

func (e *engine) listStates() []block.State {
	views := e.views
	last := len(views) - 1
	states := []block.State{}
	seen := map[string]bool{}
	for _, view := range slices.Concat(views[last:], views[:last]) {
		for _, list := range view.Filter.InUse() {
			if !seen[list.Name] {
				states = append(states, list.State())
			}
			seen[list.Name] = true
		}
	}
	return states
}
