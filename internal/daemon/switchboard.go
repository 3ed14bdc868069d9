package daemon

import (
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/live"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/wire"
)

// switchboard holds the engine that answers, and keeps it in step with the edits made through the API.
type switchboard struct {
	engine *live.Value[engine] // holds nil until the first install
	edits  *edits.Store
	// switching orders a change of engine with one of the negative trust anchors or the lists.
	switching sync.Mutex
}

func newSwitchboard(state statedir.Dir, replies *cache.Replies, now func() time.Time, log *slog.Logger) *switchboard {
	s := &switchboard{engine: live.NewValue[engine](replies, nil)}
	s.edits = edits.Open(state, replies, edits.Hooks{Now: now, Insecure: s.setInsecure, Lists: s.applyLists}, log)
	return s
}

// install has e answer from now on.
func (s *switchboard) install(e *engine) {
	s.switching.Lock()
	defer s.switching.Unlock()
	e.resolver.SetInsecureZones(s.edits.Temporary().Zones())
	e.lists.Apply(s.edits.Lists()) // they may have changed while e was made
	s.engine.Store(e)
}

func (s *switchboard) setInsecure(zones []wire.Name) {
	s.switching.Lock()
	defer s.switching.Unlock()
	s.engine.Load().resolver.SetInsecureZones(zones)
}

func (s *switchboard) applyLists() {
	s.switching.Lock()
	s.engine.Load().lists.Apply(s.edits.Lists())
	s.switching.Unlock()
	debug.FreeOSMemory() // that of a list which was removed
}
