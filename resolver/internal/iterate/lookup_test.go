package iterate

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/wire"
)

const delay = 100 * time.Millisecond

func (w *world) slowZone(records string) {
	w.Zone("a.example", records).Servers[0].Delay(delay)
}

func TestALookupAnswersAllWhoStillWaitForIt(t *testing.T) {
	scenario(t, func(w *world) {
		w.slowZone(site)
		q, began := ask("www.a.example"), time.Now()
		l, starter := await(w.client("www.a.example"), q)
		pass(delay / 2)
		joined, joiner := await(w.client("www.a.example"), q)
		_, started := w.client("www.a.example").Await(chain.Step{Question: q}, nil)
		equal(w.t, "the same lookup", joined == l && !started, true)
		equal(w.t, "its start", joined.Began(), began)
		equal(w.t, "leaving in time", w.walker.Leave(l, starter), true)
		pass(delay)
		equal(w.t, "leaving too late", w.walker.Leave(l, joiner), false)
		equal(w.t, "links for who left", len(starter.links), 0)
		w.expect(joiner.links[0], "insecure "+address)
		equal(w.t, "queries", w.count(testnet.About("www.a.example")), 1)
	})
}

func TestLookupsAreMergedOnlyIfTheirResultsMustBeTheSame(t *testing.T) {
	q := unchecked("www.a.example")
	for rule, c := range map[string]struct {
		other  func(*world) *Fetcher
		merged uint64
	}{
		"another client":    {func(w *world) *Fetcher { return w.client("alias.example") }, 1},
		"a private zone's":  {func(w *world) *Fetcher { return w.privateClient(w.NewServer()) }, 0},
		"one for bootstrap": {func(w *world) *Fetcher { return w.client("example").ForBootstrap() }, 0},
		"in another network": {func(w *world) *Fetcher {
			w.joinNetwork()
			return w.client("example")
		}, 0},
	} {
		row(t, rule, func(w *world) {
			w.slowZone(site)
			await(w.client("www.a.example"), q)
			_, ours := c.other(w).Fetch(q)
			equal(w.t, "its own lookup", ours, c.merged == 0)
			equal(w.t, "counted", w.store.Counters.Merged.Load(), c.merged)
			pass(delay)
		})
	}
}

func TestAnAwaitedLinkThatHasComeMeanwhileCostsNoQuery(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site)
		w.link("www.a.example")
		w.ForgetQueries()
		_, in := await(w.client("www.a.example"), ask("www.a.example"))
		w.expect(in.links[0], "insecure "+address)
		equal(w.t, "asked", w.asked(), "")
		equal(w.t, "still under way", w.client("example").WouldBeFutile(ask("www.a.example")), false)
	})
}

func TestWhoWaitedForAFailureTriesAgainOnlyIfItWasAnothersOwn(t *testing.T) {
	q := unchecked("www.a.example")
	row(t, "the other's budget", func(w *world) {
		w.Zone("a.example", site)
		w.TLD.Servers[0].Delay(delay)
		poor := w.client("alias.example")
		w.leaveQueries(poor, 2)
		_, in := await(poor, q)
		w.expect(w.linkFor(q), "unchecked "+address)
		w.expect(in.links[0], "failure")
	})
	row(t, "the name's, even if that is not cached", func(w *world) {
		w.Zone("a.example", site).Script(refuse).Servers[0].Delay(delay)
		go w.client("www.a.example").ForBootstrap().Link(q)
		synctest.Wait()
		w.expect(w.client("www.a.example").ForBootstrap().Link(q), "failure")
		equal(w.t, "lookups", w.lookupsOf(q), 1)
	})
	row(t, "its own budget", func(w *world) {
		poor := w.fetcher(Guess, query("alias.example"))
		w.leaveQueries(poor, 0)
		w.expect(poor.Link(q), "failure")
		equal(w.t, "lookups", w.lookupsOf(q), 1)
	})
}

func (w *world) lookupsOf(q store.Question) (n int) {
	synctest.Wait()
	for _, f := range w.finished {
		if f.Question == q {
			n++
		}
	}
	return n
}

func TestAWaitEndsWithTheWaitersTimeAndTheLookupGoesOn(t *testing.T) {
	scenario(t, func(w *world) {
		w.slowZone(site)
		_, in := await(w.client("www.a.example"), ask("www.a.example"))
		hurried := w.client("www.a.example")
		hurried.deadline = time.Now().Add(delay / 2)
		l, _ := hurried.Fetch(ask("www.a.example"))
		says(w.t, l.Err, "time ran out")
		equal(w.t, "cause", l.Cause, store.OfQuestion)
		pass(delay)
		w.expect(in.links[0], "insecure "+address)
	})
}

func TestZonesThatNeedEachOtherFailAtOnce(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site, testnet.Glueless("ns.b.example."))
		w.Zone("b.example", site, testnet.Glueless("ns.a.example."))
		began := time.Now()
		_, other := await(w.client("www.b.example"), unchecked("www.b.example"))
		l := w.linkFor(unchecked("www.a.example"))
		says(w.t, l.Err, "itself")
		equal(w.t, "cause", l.Cause, store.OfQuestion)
		equal(w.t, "without waiting for the deadline", time.Since(began) < WorkWithin/2, true)
		pass(WorkWithin)
		w.expect(other.links[0], "failure")
	})
}

func keyFor(text string) lookupKey { return lookupKey{question: ask(text)} }

func TestOnlyAWaitThatCouldNeverEndIsRefused(t *testing.T) {
	ls := lookups{active: map[lookupKey]*Lookup{}}
	a, _, _ := ls.need(keyFor("a"), nil)
	b, _, _ := ls.need(keyFor("b"), a)
	c, _, _ := ls.need(keyFor("c"), b)
	closes := func(text string, needer *Lookup) bool {
		l, _, closesCycle := ls.need(keyFor(text), needer)
		if !closesCycle {
			ls.needNoMore(l, needer)
		}
		return closesCycle
	}
	equal(t, "for itself", closes("a", a), true)
	equal(t, "for what needs it through another", closes("a", c), true)
	equal(t, "for what it needs through another", closes("c", a), false)
	ls.needNoMore(b, a)
	equal(t, "for what no longer needs it", closes("a", c), false)
}

func TestTheSearchForACycleVisitsEachLookupOnce(t *testing.T) {
	ls := lookups{active: map[lookupKey]*Lookup{}}
	needer, _, _ := ls.need(keyFor("top"), nil)
	for _, text := range numbered("%d", 64) { // which makes 2⁶⁴ paths
		ls.need(keyFor(text), needer)
		needer, _, _ = ls.need(keyFor(text), needer)
	}
	_, _, closesCycle := ls.need(keyFor("top"), new(Lookup))
	equal(t, "a cycle", closesCycle, false)
}

func TestAFetchIsFutileWhileOneIsUnderWayOrHasJustFailed(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site).Script(refuse).Servers[0].Delay(delay)
		f, q := w.client("www.a.example"), ask("www.a.example")
		equal(w.t, "before", f.WouldBeFutile(q), false)
		await(f, q)
		equal(w.t, "during", f.WouldBeFutile(q), true)
		f.Link(q)
		equal(w.t, "after", f.WouldBeFutile(q), true)
	})
}

func TestALateClientIsToldWhatItsLookupWaitsFor(t *testing.T) {
	www := query("www.a.example")
	row(t, "the zone that is being asked, even for another's address", func(w *world) {
		w.Zone("a.example", site, testnet.Glueless("ns.hosts.example."))
		w.Zone("hosts.example", "").Script(testnet.Silent)
		l, _ := await(w.client("www.a.example"), ask("www.a.example"))
		a := w.walker.WhyLate(l, www)
		equal(w.t, "verdict", a.Security, wire.Indeterminate)
		says(w.t, a.Err, "servers of hosts.example")
	})
	row(t, "the closest zone, if the lookup is another job's step", func(w *world) {
		w.Zone("a.example", site).Script(testnet.Silent)
		go w.client("www.a.example").Link(ask("www.a.example"))
		synctest.Wait()
		l, _ := await(w.client("www.a.example"), ask("www.a.example"))
		says(w.t, w.walker.WhyLate(l, www).Err, "servers of a.example")
	})
	row(t, "not a reply that could not be judged", func(w *world) {
		z := w.Zone("a.example", site, testnet.Signed(), testnet.On(w.newServers(2)...))
		w.link("a.example DNSKEY")
		later := testnet.When(testnet.Not(testnet.First(1)), testnet.Silent)
		z.Script(testnet.Strip(dns.TypeRRSIG), testnet.When(aboutDS, testnet.Rcode(dns.RcodeServerFailure)), testnet.When(testnet.OfType(dns.TypeA), later))
		w.link("www.a.example DS")
		w.store.Cache.Servers.Reset()
		l, _ := await(w.client("www.a.example"), ask("www.a.example"))
		equal(w.t, "verdict", w.walker.WhyLate(l, www).Security, wire.Indeterminate)
	})
	row(t, "a bogus reply before the silence, unless it set CD", func(w *world) {
		z := w.Zone("a.example", site, testnet.Signed(), testnet.On(w.newServers(2)...))
		w.link("a.example DNSKEY")
		z.Script(testnet.Tamper, testnet.When(testnet.Not(testnet.First(1)), testnet.Silent))
		l, _ := await(w.client("www.a.example"), ask("www.a.example"))
		l.progress.begin(&wait{zone: w.walker.hints.Zone})
		equal(w.t, "verdict", w.walker.WhyLate(l, www).Security, wire.Bogus)
		cd := chain.Query{Question: www.Question, Purpose: store.CheckingDisabled}
		equal(w.t, "verdict with CD", w.walker.WhyLate(l, cd).Security, wire.Indeterminate)
	})
}

func TestOnlyAFloodOfLookupsIsPaced(t *testing.T) {
	scenario(t, func(w *world) {
		p := make(pacer, 1)
		p <- struct{}{}
		lookup := w.client("example").place
		p.waitTurn(lookup, paceAbove)
		began := time.Now()
		time.AfterFunc(delay, func() { <-p })
		p.waitTurn(lookup, paceAbove+1)
		equal(w.t, "waited", time.Since(began), delay)
		equal(w.t, "slots held", len(p), 0)
	})
}
