// Package observe counts and logs the queries served, without ever making one wait.
package observe

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/wire"
)

const (
	shards      = 8
	maxRecent   = 200
	maxFailures = 50

	// Rcodes is the response codes that are counted apart; the last count is for all others.
	Rcodes = int(wire.YXDomain) + 2
)

// shard is one part of the Recorder. It belongs mostly to one reader, so its lock is rarely contended.
type shard struct {
	mu     sync.Mutex
	totals Totals
	open   *chunk   // nil until a query is kept
	_      [64]byte // keeps shards out of each other's cache lines
}

// Recorder keeps counts and, if asked to, the latest queries and failures. The zero value is ready.
type Recorder struct {
	shards   [shards]shard
	remember atomic.Bool
	dropped  atomic.Uint64
	ring     ring
	next     atomic.Pointer[chan struct{}] // of NextKept

	reading sync.Mutex // held by whoever has chunks pinned
	lastID  int64      // under reading

	mu       sync.Mutex
	failures []Failure // the latest first
}

// Remember starts the keeping of the latest queries and failures.
func (r *Recorder) Remember() { r.remember.Store(true) }

// Remembers reports whether the latest queries and failures are kept.
func (r *Recorder) Remembers() bool { return r.remember.Load() }

// Forget stops the keeping of queries and failures, and drops those that were kept.
// The counts stay, and so do queries that are being saved.
func (r *Recorder) Forget() {
	r.remember.Store(false)
	r.dropFailures()
	defer r.lockShards()()
	if !r.ring.saving.Load() {
		r.dropChunks()
	}
}

// Clear drops the queries and failures kept so far.
func (r *Recorder) Clear() {
	r.dropFailures()
	defer r.lockShards()()
	r.dropChunks()
}

func (r *Recorder) dropFailures() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.failures = nil
}

// Record counts a query for name, in wire form, and keeps it with the start of its reply.
// It allocates only while the memory for that grows.
func (r *Recorder) Record(shardID uint32, e *Event, name, reply []byte) {
	s := &r.shards[shardID%shards]
	s.mu.Lock()
	defer s.mu.Unlock()
	s.totals.count(e)
	wanted := r.remember.Load() || r.ring.saving.Load()
	if !wanted || len(name) == 0 {
		return
	}
	answer := answerIn(reply, len(name))
	if s.open == nil || !s.open.hasRoom(len(name)+len(answer.records)) {
		s.open = r.ring.exchange(s.open)
	}
	s.open.add(e, name, answer)
	if next := r.next.Load(); next != nil && r.next.CompareAndSwap(next, nil) {
		close(*next)
	}
}

// NextKept returns a channel that is closed when another query has been kept. It is for one caller at a time.
func (r *Recorder) NextKept() <-chan struct{} {
	next := make(chan struct{})
	r.next.Store(&next)
	return next
}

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
