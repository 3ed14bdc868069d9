package daemon

import (
	"context"
	"sync"
	"time"
)

// job is background work that runs until its context ends.
type job func(context.Context)

// every calls work at each interval, until ctx ends.
func every(ctx context.Context, interval time.Duration, work func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			work()
		}
	}
}

// signal wakes whoever waits on a channel with room for one, now or later.
func signal(news chan<- struct{}) {
	select {
	case news <- struct{}{}:
	default:
	}
}

// lifetime is the time from start to stop, and the work that belongs to no one engine.
type lifetime struct {
	ctx        context.Context
	cancel     context.CancelFunc
	background sync.WaitGroup
	// changing is held to start, to stop, and to replace the engine or the listeners.
	changing sync.Mutex
}

func newLifetime() *lifetime {
	ctx, cancel := context.WithCancel(context.Background())
	return &lifetime{ctx: ctx, cancel: cancel}
}

func (l *lifetime) run(work job) { l.background.Go(func() { work(l.ctx) }) }

// end returns once all the work has.
func (l *lifetime) end() {
	l.cancel()
	l.background.Wait()
}

func (l *lifetime) isOver() bool { return l.ctx.Err() != nil }

// tryChange is for an engine's jobs, and skips the change if another is under way.
// They must not wait, since Stop holds the lock while it waits for them.
func (l *lifetime) tryChange(change func()) {
	locked := l.changing.TryLock()
	if !locked {
		return
	}
	defer l.changing.Unlock()
	if !l.isOver() {
		change()
	}
}
