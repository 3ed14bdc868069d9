package predict

import (
	"strings"
	"sync"

	"github.com/rootward/rootward/wire"
)

const (
	// aliasRun is how many aliases in a row make the next one likely.
	aliasRun      = 2
	maxAliasZones = 1024
)

// AliasZones knows the zones that hold little but aliases, as those of content networks do.
// It is safe for concurrent use.
type AliasZones struct {
	mu   sync.Mutex
	runs generations[wire.Name, int]
}

// NewAliasZones returns an empty record.
func NewAliasZones() *AliasZones {
	return &AliasZones{runs: generations[wire.Name, int]{limit: maxAliasZones}}
}

// SawAlias notes that a name in zone was an alias.
func (a *AliasZones) SawAlias(zone wire.Name) {
	a.mu.Lock()
	defer a.mu.Unlock()
	run, _ := a.runs.get(zone)
	a.runs.put(wire.Name(strings.Clone(string(zone))), min(run+1, aliasRun))
}

// SawOther notes that one was not. A zone that has misled us needs a longer run before it is believed again.
func (a *AliasZones) SawOther(zone wire.Name) {
	const penalty = 8
	a.mu.Lock()
	defer a.mu.Unlock()
	if _, known := a.runs.get(zone); known {
		a.runs.put(wire.Name(strings.Clone(string(zone))), -penalty)
	}
}

// ExpectsAlias reports whether the next name in zone is likely to be an alias.
func (a *AliasZones) ExpectsAlias(zone wire.Name) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	run, _ := a.runs.get(zone)
	return run >= aliasRun
}
