package upstream

import (
	"time"

	"github.com/rootward/rootward/resolver/internal/infra"
)

// A zone's addresses may be 10 ms away or 200, and only asking tells which. So while no near one is
// known, a question is raced: it goes to a second address although the first is not late.
// maxRacers bounds the queries of one question that are in flight for this reason.
const maxRacers = 3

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
// Nor is an unmeasured address given time alone if its family may not work here.
func (s *situation) raceAgainst(a *attempt) (at time.Time, worthRacing bool) {
	switch {
	case !a.pending() || a.form.channel != direct:
		return at, false
	case a.expected != 0:
		return a.sent, a.expected > s.near
	case a.familyInDoubt:
		return a.sent, true
	}
	return a.sent.Add(s.near + s.near/2), s.attempts[0].expected == 0
}

// mayOvertake is true of an address that has not been measured, or that has been found near since the first query left.
func (s *situation) mayOvertake(c *candidate) bool {
	switch {
	case c.InBackoff, c.Family == infra.Suspect:
		return false
	case c.Expected == 0:
		return true
	}
	return s.attempts[0].expected == 0 && c.Expected <= 2*s.near
}
