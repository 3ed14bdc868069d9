package upstream

import "time"

// alarm lets one goroutine sleep until a time, or until another rings. A ring while it is awake is kept.
type alarm struct {
	rung  chan struct{}
	timer *time.Timer
}

func newAlarm() alarm { return alarm{rung: make(chan struct{}, 1)} }

func (a *alarm) ring() {
	select {
	case a.rung <- struct{}{}:
	default:
	}
}

func (a *alarm) sleep(until time.Time) {
	if a.timer == nil {
		a.timer = time.AfterFunc(time.Until(until), a.ring)
	} else {
		a.timer.Reset(time.Until(until))
	}
	<-a.rung
	a.timer.Stop()
}
