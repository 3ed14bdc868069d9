package infra

import (
	"testing"
	"time"
)

func TestTheDistanceFallsAtOnceAndRisesSlowly(t *testing.T) {
	const near, far = 20 * time.Millisecond, 660 * time.Millisecond
	var s Servers
	for _, step := range []struct {
		rtt         time.Duration
		times       int
		least, most time.Duration
	}{{far, 1, far, far}, {near, 1, near, near}, {far, 1, 2 * near, 2 * near}, {far, 200, far - near, far}} {
		for range step.times {
			s.distance.add(step.rtt)
		}
		if d := s.Distance(); d < step.least || d > step.most {
			t.Errorf("after %d of %v: %v", step.times, step.rtt, d)
		}
	}
}
