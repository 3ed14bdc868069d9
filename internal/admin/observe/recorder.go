// Package observe counts and logs the queries served, without ever making one wait.
package observe

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/wire"
)

const (
	shards         = 8
	recentPerShard = 200
	maxFailures    = 50

	// Rcodes is the response codes that are counted apart; the last count is for all others.
	Rcodes = int(wire.YXDomain) + 2
)

// Limit is a bound that turned a client's query away.
type Limit uint8

// Limits.
const (
	LimitRate Limit = iota
	LimitInFlight
)

type remembered struct {
	event   Event
	nameLen uint8
	name    [wire.MaxNameLen]byte
}

// shard is one part of the Recorder. It belongs mostly to one reader, so its lock is rarely contended.
type shard struct {
	mu     sync.Mutex
	totals Totals
	recent *[recentPerShard]remembered
	next   int
	_      [64]byte // keeps shards out of each other's cache lines
}

// Recorder keeps counts and, if asked to, the latest queries and failures. The zero value is ready.
type Recorder struct {
	shards   [shards]shard
	remember atomic.Bool
	limits   [LimitInFlight + 1]atomic.Uint64
	dropped  atomic.Uint64

	mu       sync.Mutex
	failures []Failure // the latest first
}

// Remember starts the keeping of the latest queries and failures.
func (r *Recorder) Remember() { r.remember.Store(true) }

// Forget stops the keeping of queries and failures, and drops those that were kept. The counts stay.
func (r *Recorder) Forget() {
	r.remember.Store(false)
	for i := range r.shards {
		r.shards[i].mu.Lock()
		r.shards[i].recent = nil
		r.shards[i].mu.Unlock()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.failures = nil
}

// Record counts a query for name, in wire form. It does not allocate.
func (r *Recorder) Record(shardID uint32, e *Event, name []byte) {
	s := &r.shards[shardID%shards]
	s.mu.Lock()
	defer s.mu.Unlock()
	s.totals.count(e)
	if !r.remember.Load() || len(name) == 0 {
		return
	}
	if s.recent == nil {
		s.recent = new([recentPerShard]remembered)
	}
	slot := &s.recent[s.next]
	slot.event = *e
	slot.nameLen = uint8(copy(slot.name[:], name))
	s.next = (s.next + 1) % recentPerShard
}

// Hit counts a query turned away by a limit.
func (r *Recorder) Hit(limit Limit) { r.limits[limit].Add(1) }

// Hits returns how often a limit was hit.
func (r *Recorder) Hits(limit Limit) uint64 { return r.limits[limit].Load() }

// Dropped returns how many entries a log could not keep up with.
func (r *Recorder) Dropped() uint64 { return r.dropped.Load() }

// Totals returns the counts.
func (r *Recorder) Totals() (sum Totals) {
	for i := range r.shards {
		r.shards[i].mu.Lock()
		sum.add(&r.shards[i].totals)
		r.shards[i].mu.Unlock()
	}
	return sum
}

// Recent returns the latest queries, the newest first.
func (r *Recorder) Recent() []Query {
	all := []Query{}
	for i := range r.shards {
		s := &r.shards[i]
		s.mu.Lock()
		for j := 1; s.recent != nil && j <= recentPerShard; j++ {
			if slot := &s.recent[(s.next+recentPerShard-j)%recentPerShard]; slot.nameLen > 0 {
				all = append(all, slot.event.query(slot.name[:slot.nameLen]))
			}
		}
		s.mu.Unlock()
	}
	slices.SortStableFunc(all, func(a, b Query) int { return cmp.Compare(b.Time.UnixNano(), a.Time.UnixNano()) })
	return all[:min(len(all), recentPerShard)]
}

// Failure is a question that failed, and how often lately.
type Failure struct {
	Time time.Time `json:"time"`
	wire.Question
	Error wire.Error `json:"error"`
	Count int        `json:"count"`
}

// Fail notes why a question failed.
func (r *Recorder) Fail(at time.Time, q wire.Question, err *wire.Error) {
	if !r.remember.Load() {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	f := Failure{Time: at, Question: q, Error: *err, Count: 1}
	if i := slices.IndexFunc(r.failures, func(old Failure) bool { return old.Question == q }); i >= 0 {
		f.Count += r.failures[i].Count
		r.failures = slices.Delete(r.failures, i, i+1)
	}
	r.failures = slices.Insert(r.failures[:min(len(r.failures), maxFailures-1)], 0, f)
}

// Failures returns the latest failures, the newest first.
func (r *Recorder) Failures() []Failure {
	r.mu.Lock()
	defer r.mu.Unlock()
	return append([]Failure{}, r.failures...)
}
