package server

import "runtime"

const (
	// crowd is how many queries may wait for the network before new ones go through the turnstile.
	crowd = 256
	// startsPerTurn is the lookups that begin on each core before all else that is ready has run.
	startsPerTurn = 16
)

// turnstile paces the start of lookups by the scheduler's own speed. When misses
// come faster than the processor can serve them, they then wait here until
// Options.MaxInFlight sheds them, and not in the run queue ahead of the readers that answer hits.
type turnstile chan struct{}

func newTurnstile() turnstile { return make(turnstile, startsPerTurn*runtime.GOMAXPROCS(0)) }

func (t turnstile) pass() {
	t <- struct{}{}
	runtime.Gosched()
	<-t
}
