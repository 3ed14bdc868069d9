package cache

import (
	"testing"
	"time"

	"github.com/rootward/rootward/wire"
)

func TestAStepBackOfAnInjectedClockAgesNothing(t *testing.T) {
	for name, now := range map[string]time.Time{"wall clock alone": time.Unix(1_700_000_000, 0), "made with Add": time.Now()} {
		c := New(Config{Size: MinSize, Now: func() time.Time { return now }})
		k, e := entry("a", wire.TypeA)
		c.Put(k, e)
		for _, step := range []struct {
			by  time.Duration
			age uint32
		}{{10 * time.Second, 10}, {-time.Hour, 10}, {5 * time.Second, 15}, {time.Hour, 15}, {time.Hour, 3615}} {
			before := now
			now = now.Add(step.by)
			c.Replies.Ticket(now)
			c.Replies.Ticket(before) // of a query that arrived before the step
			if got, _ := c.Get(k); got.Age != step.age {
				t.Errorf("%s: aged %d after %+v", name, got.Age, step)
			}
		}
	}
}

func inSeconds(monotonic, wall float64) reading {
	return reading{time.Duration(monotonic * 1e9), time.Duration(wall * 1e9)}
}

func TestTheClockFollowsSleepButNotStepsBack(t *testing.T) {
	for name, steps := range map[string][]struct{ monotonic, wall, want float64 }{
		"sleep, a step back, and sleep again": {
			{10, 10, 10}, {20, 3620, 3620}, {30, 3630, 3630}, {40, -500, 3640}, {50, -490, 3650}, {60, -380, 3760},
		},
		"a step back and its correction": {{10, -3590, 10}, {20, 20, 20}},
		"a correction that falls short":  {{10, -3590, 10}, {20, -10, 20}},
		"a correction and a short sleep": {{10, -3590, 10}, {20, 50, 50}},
		"sleep before the correction":    {{10, -3590, 10}, {20, -2980, 620}, {30, 630, 630}},
		"a sleep longer than the step":   {{10, -3590, 10}, {20, 3620, 7220}},
		"a step is corrected only once":  {{10, -3590, 10}, {20, 20, 20}, {30, 3630, 3630}},
		"two steps corrected together":   {{10, -3590, 10}, {20, -4580, 20}, {30, 30, 30}},
		"only the later one corrected":   {{10, -3590, 10}, {20, -4580, 20}, {30, -3570, 30}},
		"sleep just after a reading":     {{10, 10, 10}, {10.5, 70.5, 70.5}},
		"jitter does not add up":         {{10, 10.5, 10}, {20, 19.5, 20}, {30, 30.5, 30}},
	} {
		var present reading
		c := clock{now: func() reading { return present }}
		for _, step := range steps {
			before := present
			present = inSeconds(step.monotonic, step.wall)
			c.read()
			c.at(before) // a reader that was overtaken
			if got := (c.read() - clockOrigin).Seconds(); got != step.want {
				t.Errorf("%s: %+v: got %v", name, step, got)
			}
		}
	}
}

func TestAWallClockAloneNeverRunsBackward(t *testing.T) {
	c, advance := testCache()
	start := c.Servers.Now()
	for _, step := range []int{300, -200, 5000, -100} {
		advance(time.Duration(step) * time.Millisecond)
		now := c.Servers.Now()
		if now < start {
			t.Errorf("a step of %d ms took it back by %v", step, start-now)
		}
		start = now
	}
}

func TestAReadingInStepIsTakenAsItIs(t *testing.T) {
	readings := 0
	c := clock{now: func() reading { readings++; return reading{} }}
	if got := c.at(inSeconds(0.5, 0.5)) - clockOrigin; got != time.Second/2 || readings != 0 {
		t.Errorf("got %v, after %d more readings", got, readings)
	}
}
