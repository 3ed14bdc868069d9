package infra

import (
	"slices"
	"testing"
	"time"

	"github.com/rootward/rootward/resolver/internal/reply"
)

func TestWhatIsNearDependsOnTheNetwork(t *testing.T) {
	times := func(n int, rtt time.Duration) []time.Duration { return slices.Repeat([]time.Duration{rtt}, n) }
	for name, c := range map[string]struct {
		rtts  []time.Duration
		query func(*Query)
		want  time.Duration
	}{
		"a new network":                   {nil, unchanged, presumedNear},
		"a data centre":                   {times(1, ms), unchanged, minNear},
		"a satellite link":                {times(5, 600*ms), unchanged, 900 * ms},
		"one server next door":            {append(times(9, 40*ms), ms), unchanged, 60 * ms},
		"a fifth of them are near":        {append(times(3, 20*ms), times(7, 200*ms)...), unchanged, 30 * ms},
		"only the latest ones count":      {append(times(64, 20*ms), times(64, 200*ms)...), unchanged, 300 * ms},
		"handshakes do not count":         {times(1, time.Second), overTLS, presumedNear},
		"configured servers do not count": {times(1, ms), func(q *Query) { q.Role = reply.Stub }, presumedNear},
	} {
		w := newWorld()
		for _, rtt := range c.rtts {
			q := w.v4(1)
			c.query(q)
			w.Measured(q, rtt)
		}
		if got := w.Races.Near(); got != c.want {
			t.Errorf("%s: near is %v, want %v", name, got, c.want)
		}
	}
}

func TestRacesAddABurstAndThenOneQueryInEight(t *testing.T) {
	races := &newWorld().Races
	for _, c := range []struct{ queries, want int }{{0, raceBurst}, {80, 10}, {100_000, raceBurst}} {
		for range c.queries {
			races.Earn()
		}
		n := 0
		for ; n <= raceBurst && races.Near() != 0; n++ {
			races.Spend()
		}
		if n != c.want {
			t.Errorf("%d queries paid for %d races", c.queries, n)
		}
	}
}
