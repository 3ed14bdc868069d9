package server

import (
	"hash/maphash"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

const (
	limiterBuckets = 1 << 16
	// burstWindow lets a client that has been quiet send this much of its allowance at once.
	burstWindow = 2 * time.Second
	// ratesPerPrefix is how many clients' rates an IPv6 /64 has in all.
	ratesPerPrefix = 4
)

// limiter is a fixed table of leaky buckets. Clients that collide under its seeded hash share one.
type limiter struct {
	interval int64 // nanoseconds that one query costs
	seed     maphash.Seed
	paidTo   [limiterBuckets]atomic.Int64
	// owed counts the replies that wait for the network, to addresses that have not proved themselves.
	owed    [limiterBuckets]atomic.Int32
	refused atomic.Uint64
}

func newLimiter(perSecond int) *limiter {
	if perSecond <= 0 {
		return nil
	}
	return &limiter{interval: int64(time.Second) / int64(perSecond), seed: maphash.MakeSeed()}
}

// bucketOf takes an address, or the start of one. Proven and forgeable addresses have
// separate buckets, so that a forger cannot use up a victim's.
func (l *limiter) bucketOf(addr []byte, verified bool) uint64 {
	bucket := maphash.Bytes(l.seed, addr) % limiterBuckets &^ 1
	if verified {
		bucket++
	}
	return bucket
}

// allow charges one query to its client, unless that has had too many. An IPv6 host can take any address in its /64,
// where its neighbours are too. So the /64 has a rate as well, of which one address can use only a part.
func (l *limiter) allow(x *exchange) bool {
	addr, at := x.origin.client.As16(), x.origin.arrived
	if charged := l.charge(l.bucketOf(addr[:], x.verified), l.interval, at); !charged {
		return false
	}
	return x.origin.client.Is4() || l.charge(l.bucketOf(addr[:8], x.verified), l.interval/ratesPerPrefix, at)
}

// charge returns false if the bucket is full.
func (l *limiter) charge(bucket uint64, cost int64, at time.Time) bool {
	paidTo, now := &l.paidTo[bucket], at.UnixNano()
	for {
		paid := paidTo.Load()
		from := max(paid, now)
		if from-now > 2*int64(burstWindow) { // the clock has stepped back
			from = now
		}
		if from+cost-now > int64(burstWindow) {
			return false
		}
		if paidTo.CompareAndSwap(paid, from+cost) {
			return true
		}
	}
}

// isLimited reports whether x's client has a rate.
func (h *Handler) isLimited(x *exchange) bool {
	return h.limiter != nil && !x.origin.client.IsLoopback() && !contains(h.opts.RateExempt, x.origin.client)
}

// limit answers, or silences, a client over its rate.
func (h *Handler) limit(dst []byte, x *exchange) (reply []byte, limited bool) {
	if !h.isLimited(x) || h.limiter.allow(x) {
		return dst, false
	}
	return h.turnAway(dst, x), true
}

// owe counts a reply that must wait, and returns the counter to take it off again, which may be nil.
// It returns false if as many are owed as the client's burst: one reply from a server could release them all at once,
// at an address that may be forged.
func (h *Handler) owe(x *exchange) (owed *atomic.Int32, ok bool) {
	if x.verified || !h.isLimited(x) {
		return nil, true
	}
	addr := x.origin.client.As16()
	owed = &h.limiter.owed[h.limiter.bucketOf(addr[:], x.verified)]
	if int64(owed.Add(1))*h.limiter.interval > int64(burstWindow) {
		owed.Add(-1)
		return nil, false
	}
	return owed, true
}

// turnAway gives every other forgeable query a small reply that tells a real client how to prove its address.
func (h *Handler) turnAway(dst []byte, x *exchange) []byte {
	h.opts.Shares.NoteShed(share.ClientRate, share.Claim{Client: x.client()})
	refused := h.limiter.refused.Add(1)
	switch {
	case x.verified:
		return h.fail(dst, x, wire.Refused, wire.CodeProhibited, "too many queries from this address")
	case refused%2 == 0:
		return dst
	case x.cookie != nil:
		return h.bare(dst, x, wire.BadCookie, 0, nil)
	}
	return h.bare(dst, x, wire.NoError, wire.TC, nil)
}
