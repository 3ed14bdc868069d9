package iterate

import (
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/share"
)

// from returns a question of the nth client.
func from(n byte, text string) chain.Query {
	q := query(text)
	q.Client = share.Client{Addr: netip.AddrFrom4([4]byte{10, n, 0, 1})}
	return q
}

// fill has the first client take every place, with lookups that wait for silent servers.
func (w *world) fill(pattern string) (inboxes []*inbox) {
	w.shares.SetLookups(4)
	for _, text := range numbered(pattern, 4) {
		_, in := await(w.fetcher(ForClient, from(1, text)), unchecked(text))
		inboxes = append(inboxes, in)
	}
	equal(w.t, "places held", w.shares.Lookups.InUse(), 4)
	return inboxes
}

func TestTheOldestLookupOfWhoeverHasMostGivesWayAndIsNoCachedFailure(t *testing.T) {
	for rule, servers := range map[string][]testnet.Option{
		"while it waits for a server":        nil,
		"while it waits for one's addresses": {testnet.Glueless("ns.dead.example.")},
	} {
		row(t, rule, func(w *world) {
			w.Zone("a.example", site)
			w.Zone("dead.example", "").Script(testnet.Silent)
			w.Zone("b.example", "", servers...).Script(testnet.Silent)
			greedy := w.fill("%d.b.example")
			_, quiet := await(w.fetcher(ForClient, from(2, "www.a.example")), ask("www.a.example"))
			w.expect(quiet.links[0], "insecure "+address)
			says(w.t, greedy[0].links[0].Err, "overloaded: 4 lookups")
			equal(w.t, "cause", greedy[0].links[0].Cause, store.Shed)
			equal(w.t, "cached", w.cached(unchecked("0.b.example")), "nothing")
			equal(w.t, "links for its next oldest", len(greedy[1].links), 0)
		})
	}
}

func TestAClientThatHasEveryPlaceCanStillWaitForALookupOrAskAboutAnotherZone(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site)
		w.Zone("dead.example", "").Script(testnet.Silent)
		w.fill("%d.dead.example")
		starts := func(text string) bool {
			l, _ := await(w.fetcher(ForClient, from(1, text)), unchecked(text))
			return l != nil
		}
		equal(w.t, "one more in that zone", starts("4.dead.example"), false)
		equal(w.t, "one more below it", starts("www.sub.dead.example"), false)
		equal(w.t, "a repeat", starts("0.dead.example"), true)
		equal(w.t, "another zone", starts("www.a.example"), true)
	})
}

func TestALookupIsChargedToTheDeepestZoneKnown(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "")
		w.Zone("b.a.example", site)
		f := w.client("example")
		equal(w.t, "before", f.zoneToCharge(name("www.b.a.example")), name("a.example"))
		w.link("www.b.a.example")
		equal(w.t, "after", f.zoneToCharge(name("www.b.a.example")), name("b.a.example"))
	})
}

func TestSpeculationTakesNoClientsPlaceAndStopsWhenThoseAreScarce(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("dead.example", "").Script(testnet.Silent)
		guess := w.fetcher(Guess, from(2, "www.dead.example"))
		await(guess, unchecked("www.dead.example"))
		equal(w.t, "clients' places held", w.shares.Lookups.InUse(), 0)
		equal(w.t, "others held", w.shares.Background.InUse(), 1)
		w.fill("%d.dead.example")
		l, _ := await(guess, unchecked("mail.dead.example"))
		equal(w.t, "another guess", l, nil)
		equal(w.t, "counted", w.shares.Shed()[share.Speculation], 1)
	})
}

func TestAChangeOfNetworkIsNotTakenForOverload(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("dead.example", "").Script(testnet.Silent)
		waiting := w.fill("%d.dead.example")
		w.leaveNetwork()
		synctest.Wait()
		w.expect(waiting[0].links[0], "failure")
		equal(w.t, "overloads", w.store.Counters.Limits.InFlight.Load(), 0)
	})
}

func TestALookupThatLosesItsPlaceStopsWaitingForItsTurn(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("dead.example", "").Script(testnet.Silent)
		for _, text := range numbered("%d.test", paceAbove) {
			w.walker.lookups.open(keyFor(text))
		}
		w.walker.pacer = make(pacer, 1)
		w.walker.pacer <- struct{}{}
		greedy := w.fill("%d.dead.example")
		await(w.fetcher(ForClient, from(2, "www.dead.example")), unchecked("www.dead.example"))
		says(w.t, greedy[0].links[0].Err, "overloaded")
		equal(w.t, "queries", w.count(), 0)
	})
}

func TestALookupThatWaitsForItsTurnGivesNoWayToItsOwnClient(t *testing.T) {
	scenario(t, func(w *world) {
		w.shares.SetLookups(1)
		job := w.fetcher(ForClient, from(1, "example")).job
		queued, busy := job.takePlace(w.shares.Lookups, nil), make(pacer, 1)
		w.open = append(w.open, queued)
		busy <- struct{}{}
		go busy.waitTurn(queued, paceAbove+1)
		claim := func() share.Claim { return share.Claim{Client: job.Query.Client} }
		isRefused := func() bool { return w.shares.Lookups.TurnsAway(claim) }
		pass(time.Second)
		equal(w.t, "while it waits", isRefused(), true)
		<-busy
		synctest.Wait()
		equal(w.t, "once it has begun", isRefused(), true)
		pass(time.Second)
		equal(w.t, "when it is slow", isRefused(), false)
	})
}

func TestALookupThatHasHadItsTurnIsTheLastToGiveWay(t *testing.T) {
	scenario(t, func(w *world) {
		w.shares.SetLookups(2)
		take := func(client byte) *place {
			p := w.fetcher(ForClient, from(client, "example")).job.takePlace(w.shares.Lookups, nil)
			w.open = append(w.open, p)
			return p
		}
		started, queued := take(1), take(1)
		make(pacer, 1).waitTurn(started, paceAbove+1)
		take(2)
		equal(w.t, "the one that had started gave way", started.wasTakenBack(), false)
		equal(w.t, "the other did", queued.wasTakenBack(), true)
	})
}
