package upstream

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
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

	familyPenalty = 2 * time.Second
	familyMemory  = 30 * time.Minute

	unmeasuredPatience = 250 * time.Millisecond
	minPatience        = 100 * time.Millisecond
)

// candidate is a server, and what was remembered about it when the question met it.
type candidate struct {
	server *Server
	health cache.Health
	// expected is its round trip, or zero if that has not been measured lately.
	expected time.Duration
	// cost is about the time that asking it will take.
	cost time.Duration
	// inBackoff says that it has failed lately: altogether, or for this zone or type.
	inBackoff bool
}

func (c *Client) rate(s *Server, req *Request, now time.Duration) candidate {
	health := c.cfg.Servers.Health(endpoint(s.Target), now)
	rated := candidate{server: s, health: health}
	if now-health.Measured <= rttMemory {
		rated.expected = health.RTT
	}
	rated.cost = rated.expected
	if rated.expected == 0 {
		rated.cost = c.guessRTT(&rated, req.Zone)
	}
	rated.cost += rand.N(rttBand)
	if c.families.suspect(s.Target.Addr.Addr(), now) {
		rated.cost += familyPenalty
	}
	retryAt := health.RetryAt
	if health.Quirks&cache.NeedsTCP != 0 {
		retryAt = 0 // it is UDP that has failed
	}
	rated.inBackoff = max(retryAt, c.cfg.Servers.ServiceRetryAt(req.service(s))) > now
	if rated.inBackoff {
		rated.cost += time.Duration(health.Failures) * failurePenalty
	}
	return rated
}

// guessRTT is for an address that has not been measured lately. One that was near probably still is.
// The guess only orders the choices: such an address is raced, and waited for, like any that is unmeasured.
func (c *Client) guessRTT(of *candidate, zone *Zone) time.Duration {
	switch {
	case of.health.LastSuccess != 0:
		return min(of.health.RTT, presumedRTT)
	case zone.Configured(): // on another network, its address may be another machine's
		return presumedRTT
	}
	former := cmp.Or(c.cfg.Servers.FormerRTT(of.server.Target.Addr.Addr()), presumedRTT)
	return min(former, presumedRTT+rttBand) // one that was far comes after the unknown ones, but has its turn
}

// patience is how long a reply should take. It has no upper limit, so a slow server is given its time.
func (c *candidate) patience() time.Duration {
	if c.health.LastSuccess == 0 {
		return unmeasuredPatience
	}
	usual := c.health.RTT + c.health.RTT/2
	spread := min(c.health.RTT+4*c.health.Jitter, hedgeWithin) // one odd delay must not hold up every retry
	return max(usual, spread, minPatience)
}

func (c *candidate) has(quirk cache.Quirks) bool      { return c.health.Quirks&quirk != 0 }
func (c *candidate) ruledOut(quirk cache.Quirks) bool { return c.health.RuledOut&quirk != 0 }

// families remembers that IPv4 or IPv6 seems not to work from here, so that one lookup finds out for all.
type families struct {
	// Each holds until when the family is suspect.
	ipv4, ipv6 atomic.Int64
}

func (f *families) of(addr netip.Addr) *atomic.Int64 {
	if addr.Is4() {
		return &f.ipv4
	}
	return &f.ipv6
}

func (f *families) suspect(addr netip.Addr, now time.Duration) bool {
	return int64(now) < f.of(addr).Load()
}

func (f *families) blame(addr netip.Addr, now time.Duration) {
	f.of(addr).Store(int64(now + familyMemory))
}

func (f *families) clear(addr netip.Addr) {
	if until := f.of(addr); until.Load() != 0 {
		until.Store(0)
	}
}

func (f *families) forget() {
	f.ipv4.Store(0)
	f.ipv6.Store(0)
}

// preferred returns the type of address to look up first.
func (f *families) preferred() wire.Type {
	if f.ipv4.Load() > f.ipv6.Load() {
		return wire.TypeAAAA
	}
	return wire.TypeA
}
