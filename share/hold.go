package share

import (
	"sync/atomic"
	"time"
)

// Hold is a place in a pool. Its methods do nothing if it is nil, or once the place is gone.
type Hold struct {
	pool    *Pool
	weight  int
	giveWay func()
	touched atomic.Uint64 // pool.arrivals, at the last Touch

	// These are under pool.mu, and stay as they are once the place is gone. tree is nil then.
	claim        Claim
	since        time.Time
	queued       bool
	idle         bool
	tree         *tree
	owner        *owner
	older, newer *Hold
}

// change runs f under the pool's lock. It reports whether h still has its place, without which f is not run.
func (h *Hold) change(f func()) bool {
	if h == nil {
		return false
	}
	h.pool.mu.Lock()
	defer h.pool.mu.Unlock()
	if h.tree == nil {
		return false
	}
	f()
	return true
}

// Release gives the place back.
func (h *Hold) Release() {
	h.change(func() { h.tree.remove(h) })
}

// Renew makes h its owner's newest work, and so the last of that to give way.
func (h *Hold) Renew() {
	h.change(func() { h.tree.renew(h, h.idle) })
}

// SetQueued says whether the work is still waiting for the processor. Meanwhile it does not give way to its owner's
// newer work, which would only wait as long. Either way it becomes that owner's newest, and its age starts again.
func (h *Hold) SetQueued(queued bool) {
	h.change(func() {
		h.queued = queued
		h.since = time.Now()
		h.tree.renew(h, h.idle)
	})
}

// Touch is Renew for a path that cannot afford a lock. It does nothing unless the pool has had a newcomer since.
func (h *Hold) Touch() {
	if h == nil {
		return
	}
	if arrivals := h.pool.arrivals.Load(); h.touched.Load() != arrivals {
		h.touched.Store(arrivals)
		h.Renew()
	}
}

// SetIdle renews h, and says whether it is idle, as a connection is that is owed no reply. An idle place
// still counts for its owner. It is the first of that owner's to give way, to its own newer work too.
func (h *Hold) SetIdle(idle bool) {
	h.change(func() { h.tree.renew(h, idle) })
}

// Spare makes the place nobody's, as that of a connection which is kept in case it is wanted again. Spare places
// give way to any newcomer, the oldest first. They do not crowd out speculative work, and are not counted as shed.
func (h *Hold) Spare() {
	h.change(func() { h.moveTo(&h.pool.spare, Claim{}) })
}

// Transfer makes the place c's, as new work. It displaces nobody, and returns false if the place is gone.
func (h *Hold) Transfer(c Claim) bool {
	return h.change(func() { h.moveTo(h.pool.treeOf(c), c) })
}

func (h *Hold) moveTo(t *tree, c Claim) {
	h.tree.remove(h)
	h.claim = c
	h.since = time.Now()
	t.add(h)
}

// queue is a list of holds, in the order in which they came or were renewed.
type queue struct{ oldest, newest *Hold }

func (q *queue) push(h *Hold) {
	h.older = q.newest
	if q.newest == nil {
		q.oldest = h
	} else {
		q.newest.newer = h
	}
	q.newest = h
}

func (q *queue) remove(h *Hold) {
	if h.older == nil {
		q.oldest = h.newer
	} else {
		h.older.newer = h.newer
	}
	if h.newer == nil {
		q.newest = h.older
	} else {
		h.newer.older = h.older
	}
	h.older = nil
	h.newer = nil
}
