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
	lanes         = 8
	recentPerLane = 200
	maxFailures   = 50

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
	Event
	nameLen uint8
	name    [wire.MaxNameLen]byte
}

// lane belongs mostly to one reader, so its lock is rarely contended.
type lane struct {
	mu     sync.Mutex
	totals Totals
	recent *[recentPerLane]remembered
	next   int
	_      [64]byte // keeps lanes out of each other's cache lines
}

// Recorder keeps counts and, if asked to, the latest queries and failures. The zero value is ready.
type Recorder struct {
	lanes    [lanes]lane
	remember atomic.Bool
	limits   [LimitInFlight + 1]atomic.Uint64
	dropped  atomic.Uint64

	mu       sync.Mutex
	failures []Failure // the latest first
}

// Remember turns the keeping of names on or off. Off forgets them.
func (r *Recorder) Remember(on bool) {
	if r.remember.Store(on); on {
		return
	}
	for i := range r.lanes {
		r.lanes[i].mu.Lock()
		r.lanes[i].recent = nil
		r.lanes[i].mu.Unlock()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.failures = nil
}

// Record counts a query for name, in wire form. It does not allocate.
func (r *Recorder) Record(laneID uint32, e *Event, name []byte) {
	l := &r.lanes[laneID%lanes]
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.totals.count(e); !r.remember.Load() || len(name) == 0 {
		return
	}
	if l.recent == nil {
		l.recent = new([recentPerLane]remembered)
	}
	slot := &l.recent[l.next]
	slot.Event, slot.nameLen, l.next = *e, uint8(copy(slot.name[:], name)), (l.next+1)%recentPerLane
}

// Hit counts a query turned away by a limit.
func (r *Recorder) Hit(limit Limit) { r.limits[limit].Add(1) }

// Hits returns how often a limit was hit.
func (r *Recorder) Hits(limit Limit) uint64 { return r.limits[limit].Load() }

// Dropped returns how many entries a log could not keep up with.
func (r *Recorder) Dropped() uint64 { return r.dropped.Load() }

// Totals returns the counts.
func (r *Recorder) Totals() (sum Totals) {
	for i := range r.lanes {
		r.lanes[i].mu.Lock()
		sum.add(&r.lanes[i].totals)
		r.lanes[i].mu.Unlock()
	}
	return sum
}

// Recent returns the latest queries, the newest first.
func (r *Recorder) Recent() []Query {
	all := []Query{}
	for i := range r.lanes {
		l := &r.lanes[i]
		l.mu.Lock()
		for j := 1; l.recent != nil && j <= recentPerLane; j++ {
			if slot := &l.recent[(l.next+recentPerLane-j)%recentPerLane]; slot.nameLen > 0 {
				all = append(all, slot.query(slot.name[:slot.nameLen]))
			}
		}
		l.mu.Unlock()
	}
	slices.SortStableFunc(all, func(a, b Query) int { return cmp.Compare(b.Time.UnixNano(), a.Time.UnixNano()) })
	return all[:min(len(all), recentPerLane)]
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
	f := Failure{at, q, *err, 1}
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
