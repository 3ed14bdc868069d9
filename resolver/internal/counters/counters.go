// Package counters is the running totals of a resolver, which all its parts add to.
package counters

import (
	"sync/atomic"

	"github.com/rootward/rootward/wire"
)

// Counters is safe for concurrent use.
type Counters struct{ *Totals }

// Totals outlast a resolver, if the one that replaces it takes them over.
type Totals struct {
	Upstream [wire.Protocols]atomic.Uint64
	Verdicts [wire.Indeterminate + 1]atomic.Uint64
	Limits   Limits

	SignatureChecks, Hashes, Merged, Prefetches, Anticipated, Shared, Synthesised, Stale, Public atomic.Uint64
}

// Limits counts how often each bound has cut work short.
type Limits struct {
	Queries, Aliases, ServerLookups, Crypto, ZoneFetches, InFlight atomic.Uint64
}

// New returns counters that stand at zero.
func New() *Counters { return &Counters{new(Totals)} }
