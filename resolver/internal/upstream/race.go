package upstream

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// A zone's addresses may be 10 ms away or 200, and only asking tells which. So while no near one is
// known, a question is raced: it goes to a second address although the first is not late.
const (
	// maxRacers bounds the queries of one question that are in flight for this reason.
	maxRacers = 3

	// Races may add one query in queriesPerRace, and raceBurst more on a new network.
	queriesPerRace = 8
	raceBurst      = 256

	// An address is near if it is not much further than the nearest fifth of the last distanceSamples.
	distanceSamples = 64
	minNear         = 15 * time.Millisecond
	presumedNear    = 60 * time.Millisecond
)

// race returns a step that may find a nearer server than those being waited for, and when to take it.
func (s *situation) race() (next step, at time.Time, ok bool) {
	if s.near == 0 || len(s.attempts) == 0 || len(s.attempts) >= maxRacers {
		return next, at, false
	}
	for _, a := range s.attempts {
		due, worthRacing := s.raceAgainst(a)
		if !worthRacing {
			return next, at, false
		}
		at = later(at, due)
	}
	if c := s.cheapestUntried(s.mayOvertake); c != nil {
		next = s.firstQuery(c)
		next.motive = toRace
		return next, at, true
	}
	mayScout := s.search.hasUnknownServer && s.search.lastStarted.Before(s.attempts[0].sent)
	return step{action: lookUp, motive: toRace}, at, mayScout
}

// raceAgainst says when a has turned out to be far, which is at once if its address is known to be.
func (s *situation) raceAgainst(a *attempt) (at time.Time, worthRacing bool) {
	switch {
	case !a.pending() || a.form.channel != direct:
		return at, false
	case a.expected == 0:
		return a.sent.Add(s.near + s.near/2), len(s.attempts) == 1 || s.attempts[0].expected == 0
	}
	return a.sent, a.expected > s.near
}

// mayOvertake is true of an address that has not been measured, or that has been found near since the first query left.
func (s *situation) mayOvertake(c *candidate) bool {
	switch {
	case c.inBackoff, c.cost >= familyPenalty:
		return false
	case c.expected == 0:
		return true
	}
	return s.attempts[0].expected == 0 && c.expected <= 2*s.near
}

// distances is what counts as near on this network, and how many more races it can afford.
type distances struct {
	near   atomic.Int64 // a time.Duration
	credit atomic.Int64 // in queries

	mu      sync.Mutex
	samples []time.Duration // each address's first, the latest last
}

func (d *distances) forget() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.samples = nil
	d.near.Store(int64(presumedNear))
	d.credit.Store(raceBurst * queriesPerRace)
}

func (d *distances) add(rtt time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.samples) == distanceSamples {
		d.samples = slices.Delete(d.samples, 0, 1)
	}
	d.samples = append(d.samples, rtt)
	sorted := slices.Sorted(slices.Values(d.samples))
	fifth := sorted[len(sorted)/5]
	d.near.Store(int64(max(fifth+fifth/2, minNear)))
}

// nearIfAffordable returns zero while there have been too many races.
func (d *distances) nearIfAffordable() time.Duration {
	if d.credit.Load() < queriesPerRace {
		return 0
	}
	return time.Duration(d.near.Load())
}

func (d *distances) account(why motive) {
	switch {
	case why == toRace:
		d.credit.Add(-queriesPerRace)
	case d.credit.Load() < raceBurst*queriesPerRace:
		d.credit.Add(1)
	}
}
