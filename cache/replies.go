package cache

import (
	"encoding/binary"
	"sync/atomic"
	"time"
)

// replyTrailerLen is the generation, the time stored and the lifetime.
const replyTrailerLen = 12

// Replies keeps packed replies for names that are asked repeatedly. Keys and
// contents are the caller's; a reply lasts for its TTL or until Invalidate.
type Replies struct {
	clock      *clock
	store      store
	generation atomic.Uint32
}

// Ticket is the state of the cache before a reply was made from it.
type Ticket struct{ generation, seconds uint32 }

// Ticket must be taken before reading what a reply is made from, so that a
// flush or a tick of the clock in between cannot leave it living too long.
// now is a recent reading of Config.Now.
func (r *Replies) Ticket(now time.Time) Ticket {
	return Ticket{generation: r.generation.Load(), seconds: uint32(r.clock.at(r.clock.readingOf(now)) / time.Second)}
}

// Put stores reply for ttl seconds. It may write to reply's spare capacity.
func (r *Replies) Put(key, reply []byte, ttl uint32, t Ticket) {
	for _, n := range [...]uint32{t.generation, t.seconds, ttl} {
		reply = binary.LittleEndian.AppendUint32(reply, n)
	}
	r.store.put(key, reply, nil)
}

// Get appends the reply under key to dst and gives its age in seconds. It does not allocate if dst has room.
func (r *Replies) Get(dst, key []byte, t Ticket) (out []byte, age uint32, ok bool) {
	out, ok = r.store.get(dst, key)
	if !ok {
		return dst, 0, false
	}
	out, trailer := out[:len(out)-replyTrailerLen], out[len(out)-replyTrailerLen:]
	generation := binary.LittleEndian.Uint32(trailer)
	age = ageOf(trailer[4:], t.seconds)
	lifetime := binary.LittleEndian.Uint32(trailer[8:])
	if generation != t.generation || age >= lifetime {
		return dst, 0, false
	}
	return out, age, true
}

// Invalidate drops every reply at once. Call it after any change of policy.
func (r *Replies) Invalidate() { r.generation.Add(1) }
