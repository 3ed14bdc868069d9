package resolver

import (
	"sync/atomic"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// Limit names a bound that can cut work short.
type Limit string

// The limits.
const (
	LimitQueries       Limit = "queries"
	LimitAliases       Limit = "aliases"
	LimitServerLookups Limit = "server_lookups"
	LimitCrypto        Limit = "crypto"
	LimitZoneFetches   Limit = "zone_fetches"
	LimitInFlight      Limit = "in_flight"
)

// Stats is a snapshot of a resolver's counters.
type Stats struct {
	// InFlight is the questions being worked on now.
	InFlight int `json:"in_flight"`
	// Upstream counts queries sent to servers. An encrypted one counts only once it is answered.
	Upstream map[wire.Protocol]uint64 `json:"upstream"`
	// Verdicts counts the RRsets and denials validated.
	Verdicts map[wire.Security]uint64 `json:"verdicts"`
	// Limits counts how often each bound was hit.
	Limits map[Limit]uint64 `json:"limits"`

	SignatureChecks uint64 `json:"signature_checks"`
	Hashes          uint64 `json:"nsec3_hashes"`
	Merged          uint64 `json:"merged"` // lookups that waited for an identical one
	Prefetches      uint64 `json:"prefetches"`
	Anticipated     uint64 `json:"anticipated"` // questions fetched by habit
	Shared          uint64 `json:"shared"`      // entries taken from Config.Shared
	Synthesised     uint64 `json:"synthesised"` // answers made from cached proofs
	Stale           uint64 `json:"stale"`

	Cache cache.Stats `json:"cache"`
}

type counters struct {
	upstream [wire.Protocols]atomic.Uint64
	verdicts [wire.Indeterminate + 1]atomic.Uint64
	limits   map[Limit]*atomic.Uint64

	checks, hashes, merged, prefetches, anticipated, shared, synthesised, stale atomic.Uint64
}

func newCounters() *counters {
	c := &counters{limits: map[Limit]*atomic.Uint64{}}
	all := []Limit{LimitQueries, LimitAliases, LimitServerLookups, LimitCrypto, LimitZoneFetches, LimitInFlight}
	for _, limit := range all {
		c.limits[limit] = new(atomic.Uint64)
	}
	return c
}

// ShareCounters has r go on counting where the resolver that it replaces does. Call it before r is used.
func (r *Resolver) ShareCounters(old *Resolver) { r.counters = old.counters }

// Stats returns the counters.
func (r *Resolver) Stats() Stats {
	c := r.counters
	s := Stats{
		InFlight: len(r.foreground), Cache: r.cache.Stats(),
		Upstream: map[wire.Protocol]uint64{}, Verdicts: map[wire.Security]uint64{}, Limits: map[Limit]uint64{},
		SignatureChecks: c.checks.Load(), Hashes: c.hashes.Load(), Merged: c.merged.Load(),
		Prefetches: c.prefetches.Load(), Synthesised: c.synthesised.Load(), Stale: c.stale.Load(),
		Anticipated: c.anticipated.Load(), Shared: c.shared.Load(),
	}
	for p := range c.upstream {
		s.Upstream[wire.Protocol(p)] = c.upstream[p].Load()
	}
	for v := wire.Insecure; v <= wire.Indeterminate; v++ {
		s.Verdicts[v] = c.verdicts[v].Load()
	}
	for limit, n := range c.limits {
		s.Limits[limit] = n.Load()
	}
	return s
}
