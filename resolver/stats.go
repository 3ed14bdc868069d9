package resolver

import (
	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/share"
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
	// InFlight is the lookups in progress.
	InFlight int `json:"in_flight"`
	// Upstream counts queries sent to servers. An encrypted one counts only once it is answered.
	Upstream map[wire.Protocol]uint64 `json:"upstream"`
	// Verdicts counts the RRsets and denials validated.
	Verdicts map[wire.Security]uint64 `json:"verdicts"`
	// Limits counts how often each bound was hit.
	Limits map[Limit]uint64 `json:"limits"`
	// Shed counts the work that has given way, in all that has the same Config.Shares.
	Shed map[share.Reason]uint64 `json:"shed"`

	SignatureChecks uint64 `json:"signature_checks"`
	Hashes          uint64 `json:"nsec3_hashes"`
	Merged          uint64 `json:"merged"` // lookups that waited for an identical one
	Prefetches      uint64 `json:"prefetches"`
	Anticipated     uint64 `json:"anticipated"` // questions fetched by habit
	Shared          uint64 `json:"shared"`      // entries taken from Config.Shared
	Synthesised     uint64 `json:"synthesised"` // answers made from cached proofs
	Stale           uint64 `json:"stale"`
	// Public counts the verdicts of secure and insecure, except under a route for a zone other than the root.
	// While it rises, the way to the public DNS works.
	Public uint64 `json:"public"`

	Cache cache.Stats `json:"cache"`
}

// ShareCounters has r go on counting where the resolver that it replaces does. Call it before r is used.
func (r *Resolver) ShareCounters(old *Resolver) { r.store.Counters.Totals = old.store.Counters.Totals }

// Stats returns the counters.
func (r *Resolver) Stats() Stats {
	c := r.store.Counters
	s := Stats{
		InFlight: r.walker.Shares().Lookups.InUse(),
		Shed:     r.walker.Shares().Shed(),
		Upstream: map[wire.Protocol]uint64{},
		Verdicts: map[wire.Security]uint64{},
		Limits: map[Limit]uint64{
			LimitQueries:       c.Limits.Queries.Load(),
			LimitAliases:       c.Limits.Aliases.Load(),
			LimitServerLookups: c.Limits.ServerLookups.Load(),
			LimitCrypto:        c.Limits.Crypto.Load(),
			LimitZoneFetches:   c.Limits.ZoneFetches.Load(),
			LimitInFlight:      c.Limits.InFlight.Load(),
		},
		SignatureChecks: c.SignatureChecks.Load(),
		Hashes:          c.Hashes.Load(),
		Merged:          c.Merged.Load(),
		Prefetches:      c.Prefetches.Load(),
		Anticipated:     c.Anticipated.Load(),
		Shared:          c.Shared.Load(),
		Synthesised:     c.Synthesised.Load(),
		Stale:           c.Stale.Load(),
		Public:          c.Public.Load(),
		Cache:           r.store.Cache.Stats(),
	}
	for p := range c.Upstream {
		s.Upstream[wire.Protocol(p)] = c.Upstream[p].Load()
	}
	for v := wire.Insecure; v <= wire.Indeterminate; v++ {
		s.Verdicts[v] = c.Verdicts[v].Load()
	}
	return s
}
