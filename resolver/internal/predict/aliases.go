package predict

import (
	"strings"
	"sync"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/store"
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

// HearFinished learns from a zone's answer to a client about an address.
func (a *AliasZones) HearFinished(f *iterate.Finished) {
	if f.Question.Type != wire.TypeA || f.Link.Failed() || !f.Job.Kind.HasClient() {
		return
	}
	if f.Zone == nil || f.Zone.Name == f.Question.Name { // a zone's apex cannot be an alias
		return
	}
	if f.Link.Origin == cache.OriginReferral { // glue is the parent's word, and never an alias
		return
	}
	if store.IsAlias(&f.Link.Entry) {
		a.sawAlias(f.Zone.Name)
	} else {
		a.sawOther(f.Zone.Name)
	}
}

func (a *AliasZones) sawAlias(zone wire.Name) {
	a.mu.Lock()
	defer a.mu.Unlock()
	run, _ := a.runs.get(zone)
	a.runs.put(wire.Name(strings.Clone(string(zone))), min(run+1, aliasRun))
}

// sawOther makes a zone that has misled us need a longer run before it is believed again.
func (a *AliasZones) sawOther(zone wire.Name) {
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
