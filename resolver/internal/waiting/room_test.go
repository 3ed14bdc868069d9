package waiting

import (
	"testing"
	"time"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/walktest"
	"github.com/rootward/rootward/wire"
)

func TestCachedAnswersOnlyWhatIsFreshAndAsksNobody(t *testing.T) {
	play(t, func(s *scene) {
		s.Zone("a.example", site)
		isCached := func() bool {
			a, ok := s.room.Cached(iterate.FromCache, walktest.Query("www.a.example"))
			return ok || a.Records != nil
		}
		if isCached() || s.Sent() > 0 {
			s.t.Error("an empty cache answered, or sent a query")
		}
		s.Ask("www.a.example")
		if !isCached() {
			s.t.Error("the answer was not found")
		}
		time.Sleep(time.Minute)
		if isCached() {
			s.t.Error("an expired answer was given before any server had failed")
		}
	})
}

func TestACachedAnswerIsGivenBeforeAskReturns(t *testing.T) {
	play(t, func(s *scene) {
		s.slowZone("a.example", site+"alias CNAME www", 100*time.Millisecond)
		s.start("alias.a.example").has(wire.TypeA).after(200 * time.Millisecond)
		var got chain.Answer
		s.room.Ask(s.t.Context(), walktest.Query("alias.a.example"), nil, func(a chain.Answer) { got = a })
		walktest.Want(s.t, "sets", len(got.Records), 2)
		s.wantPlacesTaken(0)
	})
}

func TestAFullRoomGivesOnlyWhatIsCached(t *testing.T) {
	play(t, func(s *scene) {
		s.room.NoServeStale = true
		s.room.Places = iterate.NewPlaces(1)
		s.Zone("a.example", site)
		s.Zone("dead.example", site).Script(testnet.Silent)
		s.Ask("www.a.example")
		s.start("www.dead.example")
		s.start("www.a.example").has(wire.TypeA)
		s.start("other.a.example").fails().says(wire.CodeOther, "overloaded: 1 questions").after(0)
		walktest.Want(s.t, "turned away", s.Store.Counters.Limits.InFlight.Load(), 1)
	})
}

func TestAFullRoomGivesExpiredAnswers(t *testing.T) {
	play(t, func(s *scene) {
		s.room.Places = iterate.NewPlaces(0)
		s.expire(s.Zone("a.example", site), "www.a.example")
		s.start("www.a.example").isStale().says(wire.CodeStale, "overloaded").after(0)
	})
}

func TestClosingAnswersThoseWhoWaitAndTurnsAwayTheRest(t *testing.T) {
	play(t, func(s *scene) {
		s.Zone("dead.example", site).Script(testnet.Silent)
		first, second := s.start("www.dead.example"), s.start("www.dead.example")
		s.Close()
		first.fails().after(0)
		second.fails().after(0)
		s.start("www.dead.example").fails().says(wire.CodeNotReady, "shutting down")
		walktest.Want(s.t, "overloads", s.Store.Counters.Limits.InFlight.Load(), 0)
	})
}
