package infra

import (
	"testing"
	"time"
)

func TestWhatAProbeShows(t *testing.T) {
	succeed := func(w *world, q *Query) {
		w.Probes.Begin(q.Via)
		w.Replied(q, ms)
		w.Probes.Succeeded(q.Via)
	}
	type state struct{ due, found, works bool }
	for name, c := range map[string]struct {
		past func(*world, *Query)
		then time.Duration
		want state
	}{
		"never sent":              {func(*world, *Query) {}, 0, state{due: true}},
		"cancelled":               {func(w *world, q *Query) { w.Probes.Begin(q.Via); w.Probes.Cancel(q.Via) }, 0, state{due: true}},
		"failed today":            {func(w *world, q *Query) { w.Probes.Begin(q.Via); w.Replied(q, ms) }, time.Hour, state{}},
		"failed yesterday":        {func(w *world, q *Query) { w.Probes.Begin(q.Via) }, probeDamping, state{due: true}},
		"succeeded":               {succeed, time.Hour, state{found: true, works: true}},
		"succeeded, but unused":   {succeed, probePersistence, state{due: true, found: true}},
		"succeeded, then silent":  {func(w *world, q *Query) { succeed(w, q); w.Silent(q) }, 0, state{found: true}},
		"succeeded, then refused": {func(w *world, q *Query) { succeed(w, q); w.Refused(q) }, 0, state{}},
	} {
		w := newWorld()
		q := w.v4(1)
		overTLS(q)
		c.past(w, q)
		w.sleep(c.then)
		if got := (state{w.Probes.IsDue(q.Via), w.Probes.Found(q.Via), w.Probes.Works(q.Via, w.Now())}); got != c.want {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}
