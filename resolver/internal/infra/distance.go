package infra

import (
	"sync/atomic"
	"time"
)

// distanceInertia is how many slow replies it takes to undo most of what a quick one has shown.
const distanceInertia = 32

// distance is the least that a round trip to the Internet takes from here. A quick reply shows that at once.
// A slow one may be its server's fault, so it counts for little.
type distance struct{ nanoseconds atomic.Int64 }

// add may lose one of two replies that come together, which does no harm.
func (d *distance) add(rtt time.Duration) {
	known := time.Duration(d.nanoseconds.Load())
	if known != 0 && rtt > known {
		rtt = known + (rtt-known)/distanceInertia
	}
	d.nanoseconds.Store(int64(max(rtt, 1)))
}

// Distance returns the least that a round trip to the Internet takes from here, or zero if that is not known.
func (s *Servers) Distance() time.Duration { return time.Duration(s.distance.nanoseconds.Load()) }
