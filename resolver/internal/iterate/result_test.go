package iterate

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

func TestAFailureIsKeptForThoseWhoWouldMeetIt(t *testing.T) {
	const victim, alias = "www.a.example", "alias.b.example"
	noQueries := func(w *world, f *Fetcher) { w.leaveQueries(f, 0) }
	asItIs := func(*world, *Fetcher) {}
	for rule, c := range map[string]struct {
		kind    Kind
		origin  string
		hinder  func(*world, *Fetcher)
		cause   store.Cause
		keptFor string
	}{
		"that of the servers holds for all":            {ForClient, alias, asItIs, store.OfName, "all"},
		"also if a guess met it":                       {Guess, alias, asItIs, store.OfName, "all"},
		"a name that takes too many queries, for all":  {ForClient, victim, noQueries, store.OfQuestion, "all"},
		"queries spent on an alias, for that alias":    {ForClient, alias, noQueries, store.OfQuestion, "origin"},
		"signatures spent on an alias, for that alias": {ForClient, alias, (*world).exhaustCrypto, store.OfQuestion, "origin"},
		"a guess's small budget, for nobody":           {Guess, victim, noQueries, store.OfQuestion, "nobody"},
		"priming, for nobody":                          {Priming, victim, asItIs, store.OfQuestion, "nobody"},
		"the end of its time, for nobody":              {ForClient, victim, func(_ *world, f *Fetcher) { f.deadline = time.Now() }, store.OfQuestion, "nobody"},
		"the end of its network, for nobody":           {ForClient, victim, func(w *world, _ *Fetcher) { w.leaveNetwork() }, store.OfQuestion, "nobody"},
		"a budget spent within a lookup, for nobody": {ForClient, victim, func(w *world, f *Fetcher) {
			f.needer = new(Lookup)
			noQueries(w, f)
		}, store.OfQuestion, "nobody"},
		"one while bootstrapping, for nobody": {ForClient, victim, func(_ *world, f *Fetcher) { *f = *f.ForBootstrap() }, store.OfName, "nobody"},
	} {
		row(t, rule, func(w *world) {
			w.Zone("a.example", site).Script(refuse)
			f := w.fetcher(c.kind, query(c.origin))
			c.hinder(w, f)
			synctest.Wait()
			w.failures.Store(0)
			l := f.Link(ask(victim))
			synctest.Wait()
			w.expect(l, "failure")
			equal(w.t, "cause", l.Cause, c.cause)
			_, forOrigin := w.client(c.origin).view.Failure(ask(victim))
			_, forOthers := w.client("other.example").view.Failure(ask(victim))
			equal(w.t, "kept for the same question", forOrigin, c.keptFor != "nobody")
			equal(w.t, "kept for others", forOthers, c.keptFor == "all")
			equal(w.t, "reported", w.failures.Load() > 0, c.keptFor != "nobody")
		})
	}
}

func TestASearchThatAnotherTryWouldTakeFurtherIsNoCachedFailure(t *testing.T) {
	for _, victim := range []string{"www.a.example", "www.deep.a.example"} {
		row(t, victim, func(w *world) {
			w.Zone("hosts.example", "")
			w.Zone("a.example", site, testnet.Glueless(numbered("ns%d.hosts.example.", maxServerNames)...))
			equal(w.t, "cause", w.linkFor(unchecked(victim)).Cause, store.Unfinished)
			equal(w.t, "after one try", w.cached(unchecked(victim)), "nothing")
			for range maxServerNames {
				w.linkFor(unchecked(victim))
			}
			equal(w.t, "once every name has been denied", w.cached(unchecked(victim)), "failure")
		})
	}
}

func TestASearchThatAnotherTryWouldOnlyRepeatIsACachedFailure(t *testing.T) {
	for rule, records := range map[string]string{
		"the servers' names have a TTL of 0": "* 0 A 198.18.9.9",
		"the servers' names are aliases":     "dead A 198.18.9.9\n" + strings.Join(numbered("ns%d CNAME dead", maxServerNames), "\n"),
	} {
		row(t, rule, func(w *world) {
			w.Zone("hosts.example", records)
			w.Zone("a.example", site, testnet.Glueless(numbered("ns%d.hosts.example.", maxServerNames)...))
			w.expect(w.linkFor(unchecked("www.a.example")), "failure")
			equal(w.t, "cached", w.cached(unchecked("www.a.example")), "failure")
		})
	}
}

func TestOneQuestionsFailureToFindAServerDoesNotFailItsZoneForOthers(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site, testnet.Glueless("ns.hosts.example."))
		w.Zone("hosts.example", "ns A "+z.Servers[0].Addr.String())
		for _, text := range []string{"ns.hosts.example A", "ns.hosts.example AAAA"} {
			spent := w.client("alias.example")
			w.leaveQueries(spent, 0)
			spent.Link(ask(text).As(store.CheckingDisabled))
		}
		w.expect(w.client("alias.example").Link(ask("www.a.example")), "failure")
		w.expect(w.link("www.a.example"), "insecure "+address)
	})
}

func TestOneQuestionsFailureInTheChainOfTrustIsThatQuestionsAlone(t *testing.T) {
	for _, missing := range []string{"a.example DNSKEY", "example DNSKEY"} {
		row(t, missing, func(w *world) {
			w.Zone("a.example", site, testnet.Signed())
			spent := w.client("alias.example")
			w.leaveQueries(spent, 0)
			spent.Link(ask(missing))
			l := w.client("alias.example").Link(ask("www.a.example"))
			w.expect(l, "failure")
			equal(w.t, "cause", l.Cause, store.OfQuestion)
			w.expect(w.link("www.a.example"), "secure "+address)
		})
	}
}

func TestABusyZoneFailsOnlyTheQuestionThatFindsItSo(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site)
		w.link("a.example")
		z.Script(testnet.Silent)
		for _, text := range numbered("%d.a.example", upstream.MaxQuestionsPerZone) {
			w.client(text).Await(chain.Step{Question: unchecked(text)}, nil)
		}
		synctest.Wait()
		l := w.client("alias.example").Link(unchecked("www.a.example"))
		equal(w.t, "cause", l.Cause, store.Shed)
		equal(w.t, "for others", w.cached(unchecked("www.a.example")), "nothing")
		equal(w.t, "counted", w.store.Counters.Limits.ZoneFetches.Load(), 1)
	})
}

func TestASpentBudgetIsCounted(t *testing.T) {
	scenario(t, func(w *world) {
		f := w.client("example")
		w.leaveQueries(f, 0)
		says(w.t, f.Link(unchecked("example")).Err, "queries")
		equal(w.t, "counted", w.store.Counters.Limits.Queries.Load(), 1)
	})
}

func TestWhatHasNoTTLServesOnlyTheJobThatFetchedIt(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "www 0 A "+address)
		f := w.client("www.a.example")
		f.Link(ask("www.a.example"))
		w.expect(f.Link(ask("www.a.example")), "insecure "+address)
		equal(w.t, "queries", w.count(testnet.About("www.a.example")), 1)
		equal(w.t, "for others", w.cached(ask("www.a.example")), "nothing")
	})
}

func TestGlueIsNeverCachedAsAnAnswer(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site)
		w.expect(w.linkFor(ask("ns1.a.example").As(store.Glue)), "unchecked "+z.Servers[0].Addr.String())
		equal(w.t, "queries to the zone", w.count(testnet.To(z.Servers[0])), 0)
		equal(w.t, "cached glue", w.cached(unchecked("ns1.a.example")), "nothing")
		w.linkFor(ask("www.a.example").As(store.Glue))
		equal(w.t, "the zone's own word", w.cached(unchecked("www.a.example")), "unchecked "+address)
	})
}

func TestWhatAClientWithCDIsGivenIsValidatedAfterwards(t *testing.T) {
	www := testnet.About("www.a.example")
	cd := ask("www.a.example").As(store.CheckingDisabled)
	row(t, "good data serves everyone, with no other query", func(w *world) {
		w.Zone("a.example", site, testnet.Signed())
		w.expect(w.linkFor(cd), "unchecked "+address)
		equal(w.t, "cached", w.cached(ask("www.a.example")), "secure "+address)
		equal(w.t, "queries", w.count(www), 1)
		w.Advance(time.Minute)
		equal(w.t, "later", w.cached(cd), "secure "+address)
	})
	row(t, "forged data is kept briefly", func(w *world) {
		z := w.Zone("a.example", site, testnet.Signed())
		z.Script(testnet.When(www, testnet.When(testnet.First(1), testnet.Tamper)), testnet.When(www, testnet.When(testnet.Not(testnet.First(1)), refuse)))
		w.expect(w.linkFor(cd), "unchecked "+testnet.Forged)
		pass(store.MinFailureTTL * time.Second * 2)
		equal(w.t, "the forgery is still given", strings.Contains(w.cached(cd), testnet.Forged), false)
	})
	row(t, "forged data gives way to another reply", func(w *world) {
		w.Zone("a.example", site, testnet.Signed()).Script(testnet.When(www, testnet.When(testnet.First(1), testnet.Tamper)))
		w.linkFor(cd)
		equal(w.t, "cached", w.cached(cd), "secure "+address)
	})
	row(t, "data that cannot be judged stays for such clients", func(w *world) {
		w.Zone("a.example", site, testnet.Signed()).Script(testnet.When(testnet.OfType(dns.TypeDNSKEY), refuse))
		w.linkFor(cd)
		pass(10 * time.Second)
		equal(w.t, "cached", w.cached(cd), "unchecked "+address)
	})
	for rule, c := range map[string]struct {
		records string
		q       store.Question
	}{
		"but not what cannot be kept": {"www 0 A " + address, cd},
		"nor the address of a server": {site, unchecked("www.a.example")},
	} {
		row(t, rule, func(w *world) {
			w.Zone("a.example", c.records, testnet.Signed())
			equal(w.t, "verdict", w.linkFor(c.q).Security, wire.Unchecked)
			equal(w.t, "queries for keys", w.asked(testnet.OfType(dns.TypeDNSKEY)), "")
		})
	}
}

func TestOnceTheQueriesAreSpentAnyFailureIsTheQuestionsAlone(t *testing.T) {
	scenario(t, func(w *world) {
		w.copyRoot(testnet.When(testnet.OfType(dns.TypeDNSKEY), testnet.Strip(dns.TypeRRSIG)))
		w.Root.Script(testnet.Strip(dns.TypeRRSIG))
		w.expect(w.link(". DNSKEY"), "bogus")
		f := w.client("alias.example")
		w.leaveQueries(f, 0)
		f.Link(unchecked("example"))
		equal(w.t, "cause", f.Link(ask(". SOA")).Cause, store.OfQuestion)
	})
}

// A context ends a moment before those that are made from it.
func TestAFailureIsNotTheNamesOnceTheNetworkHasEnded(t *testing.T) {
	network, end := context.WithCancel(t.Context())
	end()
	f := &Fetcher{job: &Job{network: network}, place: &place{wanted: t.Context()}, deadline: time.Now().Add(time.Hour)}
	if !isOver(f) {
		t.Error("a lookup that a change of routes has cut short would have its failure cached")
	}
}
