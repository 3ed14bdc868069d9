package waiting

import (
	"net/netip"
	"testing"
	"time"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/walktest"
	"github.com/rootward/rootward/share"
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
		s.wantHeld(0, 0)
	})
}

func TestAFullRoomGivesOnlyWhatIsCached(t *testing.T) {
	play(t, func(s *scene) {
		s.Store.MaxStale = 0
		s.Shares.SetLookups(1)
		s.Zone("a.example", site)
		s.Zone("dead.example", site).Script(testnet.Silent)
		s.Ask("www.a.example")
		s.start("www.dead.example")
		s.start("www.a.example").has(wire.TypeA)
		s.start("other.dead.example").fails().says(wire.CodeOther, "overloaded: 1 lookups").after(0)
		walktest.Want(s.t, "turned away", s.Store.Counters.Limits.InFlight.Load(), 1)
	})
}

func TestAFullRoomGivesExpiredAnswers(t *testing.T) {
	play(t, func(s *scene) {
		s.expire(s.Zone("a.example", site), "www.a.example")
		s.Shares.SetLookups(1)
		s.start("other.a.example")
		s.start("www.a.example").isStale().says(wire.CodeStale, "overloaded").after(0)
	})
}

func TestAClientThatWouldBeRefusedLearnsThatFromTheCache(t *testing.T) {
	play(t, func(s *scene) {
		s.Zone("dead.example", site).Script(testnet.Silent)
		from := func(client, text string) chain.Query {
			q := walktest.Query(text)
			q.Client = share.Client{Addr: netip.MustParseAddr(client)}
			return q
		}
		isRefused := func(kind iterate.Kind, q chain.Query) bool {
			a, ok := s.room.Cached(kind, q)
			return ok && a.Rcode == wire.ServFail && a.Reuse == 0
		}
		s.Shares.SetLookups(1)
		oneMore := from("10.0.0.1", "2.dead.example")
		if isRefused(iterate.FromCache, oneMore) {
			s.t.Error("refused while there was room")
		}
		s.startQuery(s.t.Context(), from("10.0.0.1", "1.dead.example"))
		for rule, holds := range map[string]bool{
			"one more is refused":   isRefused(iterate.FromCache, oneMore),
			"a mere look is not":    !isRefused(iterate.Peek, oneMore),
			"nor is a repeat":       !isRefused(iterate.FromCache, from("10.0.0.1", "1.dead.example")),
			"nor is another client": !isRefused(iterate.FromCache, from("10.0.0.2", "2.dead.example")),
		} {
			if !holds {
				s.t.Error(rule)
			}
		}
		walktest.Want(s.t, "shed", s.Shares.Shed()[share.Lookups], 1)
	})
}

func TestRepeatsTakeNoLookupAndGiveTheirSeatsToOthers(t *testing.T) {
	play(t, func(s *scene) {
		s.Shares.SetLookups(2)
		s.slowZone("a.example", site, 100*ms)
		s.Zone("dead.example", site+"alias CNAME www").Script(testnet.When(testnet.About("www.dead.example"), testnet.Silent))
		s.Ask("alias.dead.example CNAME")
		seats := s.Shares.Waiting.Size()
		oldest := s.start("www.dead.example")
		for range seats - 1 {
			s.start("alias.dead.example")
		}
		s.wantHeld(1, seats)
		s.start("alias.dead.example").fails().says(wire.CodeOther, "questions are waiting").after(0)

		other := walktest.Query("www.a.example")
		other.Client = share.Client{Addr: netip.MustParseAddr("192.0.2.99")}
		s.startQuery(s.t.Context(), other).has(wire.TypeA).after(100 * ms)
		s.tickets[1].fails().says(wire.CodeOther, "questions are waiting").after(0)
		oldest.fails().after(ReplyWithin)
	})
}

func TestWhoWaitsForALookupThatGivesWayStartsItsOwn(t *testing.T) {
	play(t, func(s *scene) {
		s.Shares.SetLookups(3)
		s.slowZone("a.example", "* A 192.0.2.1", 100*ms)
		from := func(client, text string) *ticket {
			q := walktest.Query(text)
			q.Client = share.Client{Addr: netip.MustParseAddr(client)}
			return s.startQuery(s.t.Context(), q)
		}
		greedy := from("10.1.0.1", "shared.a.example")
		from("10.1.0.1", "2.a.example")
		from("10.1.0.1", "3.a.example")
		quiet := from("10.2.0.1", "shared.a.example")
		from("10.3.0.1", "www.a.example").has(wire.TypeA)
		greedy.fails().says(wire.CodeOther, "overloaded")
		quiet.has(wire.TypeA)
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
