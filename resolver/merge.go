package resolver

import (
	"slices"
	"sync"
	"time"
)

// flight is a lookup in progress, which others with the same question wait for.
type flight struct {
	began time.Time
	// done is made by the first to follow, under flights.mu. Most flights have no follower.
	done   chan struct{}
	result link
	// hindered says that the result is a failure that another budget might not have met.
	hindered bool

	needs []*flight // what it is waiting for, under flights.mu
	visit uint64
}

// flights merges identical lookups. It tracks who waits for whom, and refuses a wait that could never end.
type flights struct {
	mu     sync.Mutex
	active map[question]*flight
	visit  uint64
}

// join returns the flight for q and whether the caller must run it, or nil if
// that flight is itself waiting for waiter. The caller must leave afterwards.
func (fs *flights) join(q question, waiter *flight) (f *flight, leads bool) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	fs.visit++
	f = fs.active[q]
	leads = f == nil
	if leads {
		f = &flight{began: time.Now()}
		fs.active[q] = f
	} else if waiter != nil && fs.reaches(f, waiter) {
		return nil, false
	}
	if !leads && f.done == nil {
		f.done = make(chan struct{})
	}
	if waiter != nil {
		waiter.needs = append(waiter.needs, f)
	}
	return f, leads
}

func (fs *flights) reaches(from, to *flight) bool {
	if from == to {
		return true
	}
	if from.visit == fs.visit {
		return false
	}
	from.visit = fs.visit
	return slices.ContainsFunc(from.needs, func(next *flight) bool { return fs.reaches(next, to) })
}

func (fs *flights) leave(f, waiter *flight) {
	if waiter == nil {
		return
	}
	fs.mu.Lock()
	defer fs.mu.Unlock()
	if i := slices.Index(waiter.needs, f); i >= 0 {
		waiter.needs = slices.Delete(waiter.needs, i, i+1)
	}
}

func (fs *flights) finish(q question, f *flight) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	delete(fs.active, q)
	if f.done != nil {
		close(f.done)
	}
}

func (fs *flights) has(q question) bool {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	return fs.active[q] != nil
}
