// Package heap decides how much garbage the process gathers before it is collected.
//
// Go waits until the heap has doubled. That suits Rootward badly twice over. Its cache lies outside the heap, which
// is then so small that it would be collected every few hundred lookups. And a long block list is large but never
// changes, so there is no use in keeping as much room again for it.
package heap

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// smallestHeap is what the runtime takes a smaller heap to be.
const smallestHeap = 4 << 20

// Pace lets garbage grow to half of the live heap, plus as much of allowance as goroutines' stacks leave.
// So a burst of lookups takes its memory from the garbage. It does nothing if the user has set GOGC.
func Pace(allowance uint64) (stop func()) {
	if os.Getenv("GOGC") != "" {
		return func() {}
	}
	p := &pacer{allowance: allowance}
	before := debug.SetGCPercent(percentFor(usage{}, allowance))
	p.awaitCollection()
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.stopped = true
		debug.SetGCPercent(before)
	}
}

// pacer turns an allowance in bytes into the percentage that the runtime wants, anew after each collection.
type pacer struct {
	allowance uint64

	mu      sync.Mutex
	stacks  uint64 // their recent peak, in bytes
	stopped bool
}

// bait is garbage whose cleanup shows that a collection has ended. Without a pointer it might share a block that lives.
type bait struct{ _ *bait }

func (p *pacer) awaitCollection() { runtime.AddCleanup(new(bait), (*pacer).adjust, p) }

func (p *pacer) adjust() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stopped {
		return
	}
	p.stacks = max(read("/memory/classes/heap/stacks:bytes"), p.stacks-p.stacks/8)
	now := usage{
		live:   read("/gc/heap/live:bytes"),
		roots:  read("/gc/scan/stack:bytes") + read("/gc/scan/globals:bytes"),
		stacks: p.stacks,
	}
	debug.SetGCPercent(percentFor(now, p.allowance))
	p.awaitCollection()
}

// usage is in bytes.
type usage struct {
	live   uint64 // heap that survived the last collection
	roots  uint64 // what that scanned of stacks and globals
	stacks uint64 // all that they take
}

// percentFor states the room for garbage as the runtime does: as a share of the live heap and the roots.
func percentFor(u usage, allowance uint64) int {
	live := max(u.live, smallestHeap)
	room := live/2 + allowance - min(u.stacks, allowance)
	return int(100 * room / (live + u.roots))
}

func read(metric string) uint64 {
	sample := []metrics.Sample{{Name: metric}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}
