package waiting

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/walktest"
	"github.com/rootward/rootward/wire"
)

const (
	site = "www 60 A 192.0.2.1\n"
	// staleAfter is that of the world.
	staleAfter = 1800 * time.Millisecond
)

// scene is a room in a world.
type scene struct {
	*walktest.World
	t       *testing.T
	room    *Room
	tracer  iterate.Tracer
	late    atomic.Int32
	tickets []*ticket
}

// ticket is what has become of one question.
type ticket struct {
	chain.Answer
	t        *testing.T
	took     time.Duration
	replies  atomic.Int32
	answered chan struct{}
}

// play ends by checking that each client had one reply, and that no place is held for ever.
func play(t *testing.T, test func(*scene)) {
	t.Helper()
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		s := &scene{World: w, t: t}
		s.room = &Room{Walker: w.Walker, OnLate: func() { s.late.Add(1) }}
		s.room.ExpectsAlias = func(wire.Name) bool { return false }
		test(s)
		time.Sleep(time.Minute)
		s.wantHeld(0, 0)
		for _, tk := range s.tickets {
			walktest.Want(t, "replies to one client", tk.replies.Load(), 1)
		}
	})
}

func playCase(t *testing.T, name string, test func(*scene)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { play(t, test) })
}

// startQuery returns once the question has got as far as it can without time passing.
func (s *scene) startQuery(ctx context.Context, q chain.Query) *ticket {
	tk, began := &ticket{t: s.t, answered: make(chan struct{})}, time.Now()
	s.tickets = append(s.tickets, tk)
	s.room.Ask(ctx, q, s.tracer, func(a chain.Answer) {
		if tk.replies.Add(1) == 1 {
			tk.Answer = a
			tk.took = time.Since(began)
			close(tk.answered)
		}
	})
	synctest.Wait()
	return tk
}

func (s *scene) start(text string) *ticket { return s.startQuery(s.t.Context(), walktest.Query(text)) }

// startFor starts a client that gives up after a time.
func (s *scene) startFor(patience time.Duration, text string) *ticket {
	ctx, cancel := context.WithTimeout(s.t.Context(), patience)
	s.t.Cleanup(cancel)
	return s.startQuery(ctx, walktest.Query(text))
}

// slowZone adds a zone whose server takes a time over each reply.
func (s *scene) slowZone(name, records string, delay time.Duration) {
	s.Zone(name, records).Servers[0].Delay(delay)
}

// expire fills the cache with the answers to some questions, and lets them expire while z goes silent.
func (s *scene) expire(z *testnet.Zone, questions ...string) {
	for _, text := range questions {
		s.Ask(text)
	}
	z.Script(testnet.Silent)
	time.Sleep(10 * time.Minute)
}

func (s *scene) wantHeld(lookups, seats int) {
	s.t.Helper()
	synctest.Wait()
	walktest.Want(s.t, "lookups", s.Shares.Lookups.InUse(), lookups)
	walktest.Want(s.t, "clients that wait", s.Shares.Waiting.InUse(), seats)
}

func (s *scene) wantSent(text string, want int) {
	s.t.Helper()
	walktest.Want(s.t, "queries for "+text, s.Asked(text), want)
}

// want waits for the reply, and checks it.
func (tk *ticket) want(what string, holds func() bool) *ticket {
	tk.t.Helper()
	<-tk.answered
	if !holds() {
		tk.t.Errorf("want %s; after %v got %+v, error %v", what, tk.took, tk.Answer, tk.Err)
	}
	return tk
}

func (tk *ticket) has(t wire.Type) *ticket {
	tk.t.Helper()
	return tk.want("a fresh "+t.String()+" set", func() bool { return tk.Last(t) != nil && !tk.Stale })
}

func (tk *ticket) says(code wire.ErrorCode, text string) *ticket {
	tk.t.Helper()
	return tk.want("an error about "+text, func() bool { return tk.Err != nil && tk.Err.Code == code && strings.Contains(tk.Err.Text, text) })
}

func (tk *ticket) fails() *ticket {
	tk.t.Helper()
	return tk.want("SERVFAIL", func() bool { return tk.Rcode == wire.ServFail })
}

func (tk *ticket) isStale() *ticket {
	tk.t.Helper()
	return tk.want("a stale answer, not to be reused", func() bool { return tk.Stale && tk.Reuse == 0 && tk.TTL == 30 })
}

func (tk *ticket) after(d time.Duration) *ticket {
	tk.t.Helper()
	return tk.want("a reply after "+d.String(), func() bool { return tk.took == d })
}
