package upstream

import (
	"sync/atomic"
	"time"
)

// alarm lets one goroutine sleep until a time, or until another rings. A ring while it is awake is kept.
type alarm struct {
	rung  chan struct{}
	timer *time.Timer
	// displaced says that its inquiry has lost its place in the zone's queue.
	displaced atomic.Bool
}

func newAlarm() alarm { return alarm{rung: make(chan struct{}, 1)} }

func (a *alarm) ring() {
	select {
	case a.rung <- struct{}{}:
	default:
	}
}

func (a *alarm) displace() {
	a.displaced.Store(true)
	a.ring()
}

// sleep also ends when either channel is closed. They may be nil.
func (a *alarm) sleep(until time.Time, stop, changed <-chan struct{}) {
	if a.timer == nil {
		a.timer = time.AfterFunc(time.Until(until), a.ring)
	} else {
		a.timer.Reset(time.Until(until))
	}
	select {
	case <-a.rung:
	case <-stop:
	case <-changed:
	}
	a.timer.Stop()
}
