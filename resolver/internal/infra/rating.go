package infra

import (
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
)

const (
	// presumedRTT has unmeasured addresses tried when the measured ones are slower than this.
	presumedRTT = 80 * time.Millisecond
	// rttMemory is when a measurement lapses, so that a server that was slow once is tried again.
	rttMemory = 15 * time.Minute
	// rttBand spreads queries over addresses that are about equally near.
	rttBand = 4 * time.Millisecond
	// failurePenalty orders the addresses that are in backoff.
	failurePenalty = 750 * time.Millisecond
	// familyPenalty puts the addresses of a suspect family after the others.
	familyPenalty = 2 * time.Second

	// UnmeasuredPatience is how long a reply should take from an address that has never given one.
	UnmeasuredPatience = 250 * time.Millisecond
	minPatience        = 100 * time.Millisecond
	// maxSpread keeps one odd delay from holding up every retry.
	maxSpread = 750 * time.Millisecond
)

// Rating is how promising an address is for one question.
type Rating struct {
	Health cache.Health
	// Expected is its round trip, or zero if that has not been measured lately.
	Expected time.Duration
	// Cost is about the time that asking it will take.
	Cost time.Duration
	// InBackoff says that it has failed lately: altogether, or for this zone or type.
	InBackoff bool
	Family    Standing
}

// Rate judges the address of a query that could be sent at q.Sent.
func (s *Servers) Rate(q *Query) Rating {
	now := q.Sent
	r := Rating{Health: s.store.Health(q.To, now), Family: s.families.of(q.To).standing(now)}
	if now-r.Health.Measured <= rttMemory {
		r.Expected = r.Health.RTT
	}
	r.Cost = r.Expected
	if r.Expected == 0 {
		r.Cost = s.guessRTT(q, &r.Health)
	}
	r.Cost += rand.N(rttBand)
	if r.Family == Suspect {
		r.Cost += familyPenalty
	}
	retryAt := r.Health.RetryAt
	if r.Has(cache.NeedsTCP) {
		retryAt = 0 // it is UDP that has failed
	}
	r.InBackoff = max(retryAt, s.store.ServiceRetryAt(q.service())) > now
	if r.InBackoff {
		r.Cost += time.Duration(r.Health.Failures) * failurePenalty
	}
	return r
}

// guessRTT is for an address that has not been measured lately. One that was near probably still is.
// The guess only orders the choices: such an address is raced, and waited for, like any that is unmeasured.
func (s *Servers) guessRTT(q *Query, health *cache.Health) time.Duration {
	switch {
	case health.LastSuccess != 0:
		return min(health.RTT, presumedRTT)
	case q.Role != reply.Delegated: // on another network, a configured address may be another machine's
		return presumedRTT
	}
	former := cmp.Or(s.store.FormerRTT(q.To.Addr.Addr()), presumedRTT)
	return min(former, presumedRTT+rttBand) // one that was far comes after the unknown ones, but has its turn
}

// Patience is how long a reply should take. It has no upper limit, so a slow server is given its time.
func (r *Rating) Patience() time.Duration {
	if r.Health.LastSuccess == 0 {
		return UnmeasuredPatience
	}
	usual := r.Health.RTT + r.Health.RTT/2
	spread := min(r.Health.RTT+4*r.Health.Jitter, maxSpread)
	return max(usual, spread, minPatience)
}

// Has reports whether the address is remembered to need an allowance.
func (r *Rating) Has(quirk cache.Quirks) bool { return r.Health.Quirks&quirk != 0 }

// RuledOut reports whether the address has lately done without an allowance.
func (r *Rating) RuledOut(quirk cache.Quirks) bool { return r.Health.RuledOut&quirk != 0 }
