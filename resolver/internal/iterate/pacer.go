package iterate

import "runtime"

const (
	// paceAbove is how many lookups may be under way before new ones are paced.
	paceAbove = 256
	// startsPerTurn is the lookups that begin on each core before all else that is ready has run.
	startsPerTurn = 16
)

// pacer limits the start of lookups by the scheduler's own speed. When misses come faster than the processor can
// serve them, they then wait here until their pool is full, and not in the run queue ahead of the readers that
// answer hits.
type pacer chan struct{}

func newPacer() pacer { return make(pacer, startsPerTurn*runtime.GOMAXPROCS(0)) }

// waitTurn holds one of the few slots while everything else that is ready runs. It returns false if the lookup
// has lost its place meanwhile, since those would otherwise queue here without bound.
func (p pacer) waitTurn(lookup *place, underWay int) bool {
	if underWay <= paceAbove {
		return true
	}
	lookup.hold.SetQueued(true)
	defer lookup.hold.SetQueued(false)
	select {
	case p <- struct{}{}:
	case <-lookup.wanted.Done():
		return !lookup.wasTakenBack()
	}
	runtime.Gosched()
	<-p
	return true
}
