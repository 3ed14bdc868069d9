package server

import (
	"hash/maphash"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/wire"
)

const (
	limiterBuckets = 1 << 16
	// burstWindow lets a client that has been quiet send this much of its allowance at once.
	burstWindow = 2 * time.Second
)

// limiter is a fixed table of leaky buckets. Clients that collide under its seeded hash share one.
type limiter struct {
	interval int64 // nanoseconds that one query costs
	seed     maphash.Seed
	paidTo   [limiterBuckets]atomic.Int64
	refused  atomic.Uint64
}

func newLimiter(perSecond int) *limiter {
	if perSecond <= 0 {
		return nil
	}
	return &limiter{interval: int64(time.Second) / int64(perSecond), seed: maphash.MakeSeed()}
}

// verifiedAt is the byte of a clientKey, after the address, that says whether the address is proven.
const verifiedAt = 16

// clientKey chooses a client's bucket.
type clientKey [verifiedAt + 1]byte

// clientKey gives proven and forgeable addresses separate buckets, so that a forger cannot use up a victim's.
func (x *exchange) clientKey() (key clientKey) {
	if addr := x.origin.client.As16(); x.origin.client.Is4() {
		copy(key[:], addr[:])
	} else {
		copy(key[:], addr[:8]) // one host has a whole /64
	}
	if x.verified {
		key[verifiedAt] = 1
	}
	return key
}

// allow charges one query to the client's bucket, unless that is full.
func (l *limiter) allow(key clientKey, at time.Time) bool {
	bucket := &l.paidTo[maphash.Bytes(l.seed, key[:])%limiterBuckets]
	now := at.UnixNano()
	for {
		paid := bucket.Load()
		from := max(paid, now)
		if from-now > 2*int64(burstWindow) { // the clock has stepped back
			from = now
		}
		if from+l.interval-now > int64(burstWindow) {
			return false
		}
		if bucket.CompareAndSwap(paid, from+l.interval) {
			return true
		}
	}
}

// limit answers, or silences, a client over its rate. Every other forgeable
// query gets a small reply that tells a real client how to prove its address.
func (h *Handler) limit(dst []byte, x *exchange) (reply []byte, limited bool) {
	if h.limiter == nil || x.origin.client.IsLoopback() || h.limiter.allow(x.clientKey(), x.origin.arrived) {
		return dst, false
	}
	h.opts.Recorder.NoteRateLimited()
	refused := h.limiter.refused.Add(1)
	switch {
	case x.verified:
		return h.fail(dst, x, wire.Refused, wire.CodeProhibited, "too many queries from this address"), true
	case refused%2 == 0:
		return dst, true
	case x.cookie != nil:
		return h.bare(dst, x, wire.BadCookie, 0, nil), true
	}
	return h.bare(dst, x, wire.NoError, wire.TC, nil), true
}
