package observe

import (
	"slices"
	"time"

	"github.com/rootward/rootward/wire"
)

// Buckets returns the upper bounds of Totals.Waits.
func Buckets() [11]time.Duration {
	const ms = time.Millisecond
	return [...]time.Duration{
		ms, 2 * ms, 5 * ms, 10 * ms, 25 * ms, 50 * ms,
		100 * ms, 250 * ms, 500 * ms, time.Second, 2 * time.Second,
	}
}

// Totals counts since the start.
type Totals struct {
	Queries [wire.Protocols][Rcodes]uint64
	Sources [Sources]uint64
	Secure  uint64
	// Waits counts the queries that waited, by Buckets; the last count is for longer ones.
	Waits  [12]uint64
	Waited time.Duration
}

func (t *Totals) count(e *Event) {
	t.Queries[e.Protocol][min(int(e.Rcode), Rcodes-1)]++
	t.Sources[e.Source]++
	if e.Secure {
		t.Secure++
	}
	if e.Waited > 0 {
		bounds := Buckets()
		i, _ := slices.BinarySearch(bounds[:], e.Waited)
		t.Waits[i]++
		t.Waited += e.Waited
	}
}

func (t *Totals) add(other *Totals) {
	sum := func(into, from []uint64) {
		for i, n := range from {
			into[i] += n
		}
	}
	for p := range t.Queries {
		sum(t.Queries[p][:], other.Queries[p][:])
	}
	sum(t.Sources[:], other.Sources[:])
	sum(t.Waits[:], other.Waits[:])
	t.Secure += other.Secure
	t.Waited += other.Waited
}
