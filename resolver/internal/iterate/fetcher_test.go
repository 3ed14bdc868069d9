package iterate

import (
	"testing"
	"time"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/wire"
)

func TestWhatAStepMayTakeFromTheCache(t *testing.T) {
	for rule, c := range map[string]struct{ firstHand, forced, answer, failure bool }{
		"usually anything":             {answer: true, failure: true},
		"first-hand, only a failure":   {firstHand: true, failure: true},
		"forced, not even the failure": {firstHand: true, forced: true},
	} {
		row(t, rule, func(w *world) {
			w.Zone("a.example", site).Script(testnet.When(testnet.About("bad.a.example"), refuse))
			for text, want := range map[string]bool{"www.a.example": c.answer, "bad.a.example": c.failure} {
				w.link(text)
				step := chain.Step{Question: ask(text), Forced: c.forced}
				step.FirstHand = c.firstHand
				_, found := w.client(text).Recall(step)
				equal(w.t, text, found, want)
			}
		})
	}
}

func TestOnlyARefreshPassesOverAnEntryThatIsDue(t *testing.T) {
	for kind, queries := range map[Kind]int{ForClient: 1, Background: 1, Refresh: 2} {
		scenario(t, func(w *world) {
			w.Zone("a.example", site)
			w.link("www.a.example")
			w.Advance(untilDue)
			w.expect(w.fetcher(kind, query("www.a.example")).Link(ask("www.a.example")), "insecure "+address)
			equal(w.t, "queries", w.count(testnet.About("www.a.example")), queries)
		})
	}
}

func TestOnlyAFetcherThatMayWaitHashesNames(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "", testnet.NSEC3(0, testnet.AllNames))
		for _, text := range numbered("%d.a.example", 8) {
			w.link(text)
		}
		w.ForgetQueries()
		equal(w.t, "at once", w.cached(ask("new.a.example")), "nothing")
		w.expect(w.link("new.a.example"), "secure NXDOMAIN")
		equal(w.t, "asked", w.asked(), "")
	})
}

func TestAnExpiredLinkIsStillTheLatest(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site)
		w.link("www.a.example")
		w.Advance(2 * time.Hour)
		l, _ := w.client("www.a.example").Latest(chain.Step{Question: ask("www.a.example")})
		w.expect(l, "insecure "+address)
		equal(w.t, "stale", l.Stale, true)
	})
}

func TestAnAnswerIsCachedOnlyWhenAllItsLinksAre(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site+"alias CNAME www")
		q := query("alias.a.example")
		w.link("alias.a.example")
		_, cached := w.client("example").CachedAnswer(&q)
		equal(w.t, "with one link", cached, false)
		equal(w.t, "sets fetched", len(w.client("example").Answer(q).Records), 2)
		a, _ := w.client("example").CachedAnswer(&q)
		equal(w.t, "sets cached", len(a.Records), 2)
	})
}

func TestProofsFromBeforeAndAfterAChangeAreFetchedAgain(t *testing.T) {
	scenario(t, func(w *world) {
		w.store.NoAggressiveNSEC = true
		z := w.Zone("a.example", "*.w CNAME x.w2\nw3 A "+address, testnet.Signed())
		q := query("x.w.a.example")
		w.link("x.w.a.example")
		z.Add("w25 A " + address)
		w.link("x.w2.a.example")
		_, cached := w.client("example").CachedAnswer(&q)
		equal(w.t, "given from the cache", cached, false)
		a := w.client("example").Answer(q)
		equal(w.t, "rcode", a.Rcode, wire.NXDomain)
		equal(w.t, "authentic", a.Authentic, true)
	})
}

func TestAWalkNeitherReadsNorStoresItsAnswer(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site)
		w.link("www.a.example")
		z.Remove("www.a.example").Add("www A 192.0.2.2")
		w.expect(w.client("www.a.example").Walk(ask("www.a.example")).Link, "insecure 192.0.2.2")
		equal(w.t, "cached", w.cached(ask("www.a.example")), "insecure "+address)
	})
}
