package cache

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// clockOrigin starts the count high enough that a time in the past is still positive.
	clockOrigin = 1 << 30 * time.Second
	// minStep is how far the two clocks must part before one is said to have stepped.
	minStep = time.Second
	// maxStepsBack bounds the steps that are remembered in case they are corrected.
	maxStepsBack = 8
)

// reading is how far each of Go's two clocks has advanced since the cache was made.
type reading struct{ monotonic, wall time.Duration }

// clock measures elapsed real time. The monotonic clock stops while a laptop sleeps, and the wall
// clock can be set to anything. So it is the monotonic time, plus the wall clock's steps forward,
// except for those that only correct a step back.
type clock struct {
	now   func() reading
	start time.Time

	// These are written under mu, about once a second.
	checked atomic.Int64 // the monotonic reading at the last check
	skew    atomic.Int64 // wall minus monotonic, at the last step
	slept   atomic.Int64 // the sum of the steps that count
	// wallOnly says that Config.Now has no true monotonic reading, so that its every change is a step.
	wallOnly atomic.Bool

	mu        sync.Mutex
	stepsBack []time.Duration // not yet corrected; the latest last
}

func newClock(now func() time.Time) *clock {
	c := &clock{start: now()}
	c.now = func() reading { return c.readingOf(now()) }
	c.wallOnly.Store(c.start == c.start.Round(0)) //nolint:staticcheck // only == sees a monotonic reading stripped
	return c
}

func (c *clock) readingOf(t time.Time) reading {
	return reading{monotonic: t.Sub(c.start), wall: time.Duration(t.UnixNano() - c.start.UnixNano())}
}

func (c *clock) read() time.Duration { return c.at(c.now()) }

func (c *clock) seconds() uint32 { return uint32(c.read() / time.Second) }

// at converts a reading that has just been taken. It takes no lock while the clocks run together.
func (c *clock) at(r reading) time.Duration {
	step := r.wall - r.monotonic - time.Duration(c.skew.Load())
	unchecked := r.monotonic - time.Duration(c.checked.Load())
	if step.Abs() > minStep || unchecked.Abs() > minStep || c.wallOnly.Load() {
		return c.check()
	}
	return clockOrigin + r.monotonic + time.Duration(c.slept.Load())
}

// check takes a reading of its own. The caller's may be from just before a step, and would look like another.
func (c *clock) check() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	r := c.now()
	if r.monotonic < time.Duration(c.checked.Load()) { // as when times are made with Add
		c.wallOnly.Store(true)
	}
	if !c.wallOnly.Load() {
		c.checked.Store(int64(r.monotonic))
	}
	monotonic := time.Duration(c.checked.Load())
	step := r.wall - monotonic - time.Duration(c.skew.Load())
	if step.Abs() > minStep || c.wallOnly.Load() {
		c.slept.Add(int64(c.timeIn(step))) // first, for the readers who go by skew
		c.skew.Add(int64(step))
	}
	return clockOrigin + monotonic + time.Duration(c.slept.Load())
}

// timeIn returns how much of a step is time that has passed. A step forward by about as much as the
// latest steps back is their correction. Any other is sleep, also while the clock is still behind.
func (c *clock) timeIn(step time.Duration) time.Duration {
	if step < 0 {
		c.stepsBack = append(c.stepsBack, -step)
		c.stepsBack = c.stepsBack[max(len(c.stepsBack)-maxStepsBack, 0):]
		return 0
	}
	var behind time.Duration
	for i, back := range slices.Backward(c.stepsBack) {
		behind += back
		if (step - behind).Abs() <= behind/16+minStep {
			c.stepsBack = c.stepsBack[:i]
			return max(step-behind, 0)
		}
	}
	return step
}
