package waiting

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/walktest"
	"github.com/rootward/rootward/wire"
)

const ms = time.Millisecond

func TestAClientIsToldWhoIsLateWhenItsTimeIsUp(t *testing.T) {
	play(t, func(s *scene) {
		s.Zone("dead.example", site).Script(testnet.Silent)
		s.start("www.dead.example").fails().says(wire.CodeUnreachable, "dead.example. did not answer in time").after(ReplyWithin)
		walktest.Want(s.t, "late replies", s.late.Load(), 1)
	})
}

func TestAnAnswerStopsTheClock(t *testing.T) {
	play(t, func(s *scene) {
		s.slowZone("a.example", "one 0 CNAME two\ntwo 0 A 192.0.2.1", 100*ms)
		s.start("one.a.example").has(wire.TypeA)
		time.Sleep(time.Minute)
		walktest.Want(s.t, "late replies", s.late.Load(), 0)
	})
}

func TestAnAnsweredClientIsDeafToItsContext(t *testing.T) {
	play(t, func(s *scene) {
		s.slowZone("a.example", site+"one 60 CNAME www", 100*ms)
		s.startFor(2*time.Minute, "one.a.example").has(wire.TypeA)
		time.Sleep(3 * time.Minute)
		walktest.Want(s.t, "stale answers", s.Store.Counters.Stale.Load(), 0)
	})
}

func TestTheServersTimeCountsFromWhenTheyWereFirstAsked(t *testing.T) {
	play(t, func(s *scene) {
		s.expire(s.Zone("a.example", site), "www.a.example")
		s.start("www.a.example")
		time.Sleep(time.Second)
		s.start("www.a.example").isStale().after(staleAfter - time.Second)
		time.Sleep(100 * ms)
		s.start("www.a.example").isStale().after(0)
	})
}

func TestALaterLookupBuysTheServersNoMoreTime(t *testing.T) {
	play(t, func(s *scene) {
		s.slowZone("alias.example", "www 60 CNAME www.a.example.", 200*ms)
		s.expire(s.Zone("a.example", site), "www.alias.example")
		s.start("www.alias.example").isStale().after(staleAfter)
	})
}

func TestAClientThatJoinsAnOlderLookupHasAllItsOwnTime(t *testing.T) {
	play(t, func(s *scene) {
		s.Zone("dead.example", site).Script(testnet.Silent)
		s.start("www.dead.example")
		time.Sleep(100 * ms)
		s.start("www.dead.example").fails().after(ReplyWithin)
	})
}

func TestAClientThatGivesUpEndsNoWorkThatAnotherAwaits(t *testing.T) {
	play(t, func(s *scene) {
		s.slowZone("a.example", site, 200*ms)
		first, second := s.startFor(50*ms, "www.a.example"), s.start("www.a.example")
		first.fails().says(wire.CodeOther, "abandoned").after(50 * ms)
		s.wantHeld(1, 1)
		second.has(wire.TypeA).after(200 * ms)
		s.wantSent("www.a.example", 1)
	})
}

func TestAClientThatOnlyWaitedLeavesItsPlaceWhenItGivesUp(t *testing.T) {
	play(t, func(s *scene) {
		s.slowZone("a.example", site, 200*ms)
		first := s.start("www.a.example")
		s.startFor(50*ms, "www.a.example").fails()
		s.wantHeld(1, 1)
		first.has(wire.TypeA)
	})
}

func TestAClientThatGivesUpGetsExpiredRecords(t *testing.T) {
	play(t, func(s *scene) {
		s.expire(s.Zone("a.example", site), "www.a.example")
		s.startFor(50*ms, "www.a.example").isStale().says(wire.CodeStale, "abandoned").after(50 * ms)
	})
}

func TestAClientThatGivesUpBetweenTwoLookupsIsAnsweredOnce(t *testing.T) {
	play(t, func(s *scene) {
		s.slowZone("a.example", site+"one CNAME www", 100*ms)
		s.start("one.a.example")
		ctx, giveUp := context.WithCancel(s.t.Context())
		defer giveUp()
		q := walktest.Query("one.a.example")
		q.StopAt = func(wire.Name) bool {
			if ctx.Err() == nil {
				giveUp()
				time.Sleep(ms)
			}
			return false
		}
		s.startQuery(ctx, q).fails().after(100 * ms)
		time.Sleep(10 * ms)
		s.wantHeld(1, 1)
	})
}

func TestAChainIsFollowedForTheCacheAfterItsClientHasGone(t *testing.T) {
	play(t, func(s *scene) {
		s.slowZone("one.example", "www CNAME www.two.example.", 100*ms)
		s.slowZone("two.example", "www CNAME www.a.example.", 100*ms)
		s.slowZone("a.example", site, 100*ms)
		s.startFor(50*ms, "www.one.example").fails()
		time.Sleep(time.Second)
		s.start("www.one.example").has(wire.TypeA).after(0)
	})
}

func TestAClientThatHasGoneWaitsForNobodyElsesLookup(t *testing.T) {
	play(t, func(s *scene) {
		s.slowZone("one.example", "www CNAME www.dead.example.", 100*ms)
		s.Zone("dead.example", site).Script(testnet.Silent)
		s.start("www.dead.example")
		s.startFor(50*ms, "www.one.example").fails()
		time.Sleep(100 * ms)
		s.wantHeld(1, 1)
	})
}

func TestAClientThatHasGoneIsCountedAsStaleOnlyOnce(t *testing.T) {
	play(t, func(s *scene) {
		s.slowZone("one.example", "www 60 CNAME www.a.example.", 100*ms)
		s.expire(s.Zone("a.example", site), "www.one.example")
		s.start("www.a.example")
		time.Sleep(ms)
		s.startFor(50*ms, "www.one.example").isStale()
		time.Sleep(time.Minute)
		walktest.Want(s.t, "stale answers to two clients", s.Store.Counters.Stale.Load(), 2)
	})
}

func TestAnAnswerThatComesWhileExpiredRecordsAreSoughtIsTheOnlyReply(t *testing.T) {
	for name, target := range map[string]string{"they are found": site, "there are none": "www 0 A 192.0.2.1"} {
		playCase(t, name, func(s *scene) {
			s.Zone("one.example", "www CNAME www.a.example.")
			s.slowZone("a.example", target, staleAfter+100*ms)
			q, began := walktest.Query("www.one.example"), time.Now()
			q.StopAt = func(wire.Name) bool {
				if time.Since(began) == staleAfter {
					time.Sleep(time.Second)
				}
				return false
			}
			s.startQuery(s.t.Context(), q).has(wire.TypeA).after(staleAfter + 100*ms)
			time.Sleep(time.Minute)
			walktest.Want(s.t, "late replies", s.late.Load(), 0)
		})
	}
}

func TestWorkForAClientThatHasGoneComesToAnEnd(t *testing.T) {
	play(t, func(s *scene) {
		const links, each = 12, 2 * time.Second
		for i := range links {
			s.slowZone(fmt.Sprintf("z%d.example", i), fmt.Sprintf("www CNAME www.z%d.example.", i+1), each)
		}
		s.start("www.z0.example").fails().after(ReplyWithin)
		time.Sleep(time.Minute)
		last := int(iterate.WorkWithin / each)
		if s.Asked(fmt.Sprintf("www.z%d.example", last)) == 0 {
			s.t.Error("the work ended early")
		}
		s.wantSent(fmt.Sprintf("www.z%d.example", last+1), 0)
		walktest.Want(s.t, "late replies", s.late.Load(), 1)
	})
}
