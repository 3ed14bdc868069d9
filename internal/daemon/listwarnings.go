package daemon

import (
	"log/slog"
	"sync"

	"github.com/rootward/rootward/internal/policy/block"
)

// listWarner logs each list's warning once, and again whenever it changes.
type listWarner struct {
	log *slog.Logger

	mu   sync.Mutex
	last map[string]string // by the name of the list
}

func (w *listWarner) review(states []block.State) {
	w.mu.Lock()
	defer w.mu.Unlock()
	warnings := map[string]string{}
	for _, state := range states {
		warnings[state.Name] = state.Warning
		if state.Warning != "" && state.Warning != w.last[state.Name] {
			w.log.Warn("a list may not do what you expect", "list", state.Name, "problem", state.Warning)
		}
	}
	w.last = warnings
}
