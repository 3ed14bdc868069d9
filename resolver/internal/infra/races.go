package infra

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// Races may add one query in queriesPerRace, and raceBurst more on a new network.
	queriesPerRace = 8
	raceBurst      = 256

	// An address is near if it is not much further than the nearest fifth of the last distanceSamples.
	distanceSamples = 64
	minNear         = 15 * time.Millisecond
	presumedNear    = 60 * time.Millisecond
)

// Races is what counts as near on this network, and how many more races it can afford.
// A race is a query to an address that may be nearer than one that has been asked and is not yet late.
type Races struct {
	near   atomic.Int64 // a time.Duration
	credit atomic.Int64 // in queries

	mu      sync.Mutex
	samples []time.Duration // each address's first, the latest last
}

// Near returns the round trip that is not worth trying to better, or zero while there have been too many races.
func (r *Races) Near() time.Duration {
	if r.credit.Load() < queriesPerRace {
		return 0
	}
	return time.Duration(r.near.Load())
}

// Spend pays for one race.
func (r *Races) Spend() { r.credit.Add(-queriesPerRace) }

// Earn takes in a query that is not a race.
func (r *Races) Earn() {
	if r.credit.Load() < raceBurst*queriesPerRace {
		r.credit.Add(1)
	}
}

func (r *Races) add(rtt time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.samples) == distanceSamples {
		r.samples = slices.Delete(r.samples, 0, 1)
	}
	r.samples = append(r.samples, rtt)
	sorted := slices.Sorted(slices.Values(r.samples))
	fifth := sorted[len(sorted)/5]
	r.near.Store(int64(max(fifth+fifth/2, minNear)))
}

func (r *Races) forget() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.samples = nil
	r.near.Store(int64(presumedNear))
	r.credit.Store(raceBurst * queriesPerRace)
}
