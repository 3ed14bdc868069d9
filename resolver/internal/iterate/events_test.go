package iterate

import (
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

// privateClient returns a fetcher for which s serves a.example.
func (w *world) privateClient(s *testnet.Server) *Fetcher {
	q := query("www.a.example")
	q.Private = policy.NewPrivate(name("a.example"), []netip.Addr{s.Addr})
	return w.fetcher(ForClient, q)
}

// usesOf returns those that doing something causes.
func (w *world) usesOf(do func()) []Use {
	synctest.Wait()
	w.uses = nil
	do()
	synctest.Wait()
	return w.uses
}

func TestWhatIsFetchedForAPrivateZoneReachesNobodyElse(t *testing.T) {
	scenario(t, func(w *world) {
		fleet := w.joinFleet()
		private := w.Zone("a.example", "www A 10.0.0.1\nsub NS ns.sub\nns.sub A 198.18.9.9", testnet.NotDelegated())
		w.Zone("a.example", site)
		f := w.privateClient(private.Servers[0])
		w.expect(f.Link(ask("www.a.example")), "insecure 10.0.0.1")
		w.expect(f.Link(ask("www.sub.a.example")), "failure")
		w.expect(f.Link(ask("example SOA")), "secure SOA")
		synctest.Wait()
		equal(w.t, "lookups heard of", len(w.finished), 0)
		equal(w.t, "entries for the fleet", len(fleet.entries), 0)
		equal(w.t, "zone known to others", w.knows("www.sub.a.example"), ".")
		equal(w.t, "failure known to others", w.cached(ask("www.sub.a.example")), "nothing")
		w.expect(w.link("www.a.example"), "insecure "+address)
		w.expect(w.privateClient(private.Servers[0]).Link(ask("www.a.example")), "insecure 10.0.0.1")
	})
}

func TestAFinishedLookupSaysWhereItWent(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site)
		w.linkFor(unchecked("www.a.example"))
		event := w.finished[0]
		equal(w.t, "zone", event.Zone.Name, name("a.example"))
		equal(w.t, "server", event.Response.Server.Target.Addr.Addr(), z.Servers[0].Addr)
		var zones []string
		for _, c := range event.Contacts {
			zones = append(zones, c.Zone.Name.String())
		}
		equal(w.t, "contacts", strings.Join(zones, " "), ". example. a.example.")
	})
}

func TestListenersHearOfEachUseAndWhetherTheEntryIsDue(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site)
		w.link("www.a.example")
		recall := func(f *Fetcher, q store.Question) []Use {
			return w.usesOf(func() { f.Recall(chain.Step{Question: q}) })
		}
		f, q := w.client("www.a.example"), unchecked("www.a.example")
		equal(w.t, "fresh", recall(f, q)[0], Use{Job: f.job, Question: q})
		equal(w.t, "missing", recall(f, ask("b.a.example"))[0].Due, false)
		w.Advance(untilDue)
		key := cache.Key{Name: q.Name, Type: q.Type}
		equal(w.t, "due", recall(f, q)[0], Use{Job: f.job, Question: q.As(store.Validated), Key: key, TTL: 180, Due: true})
		equal(w.t, "for bootstrap", recall(f.ForBootstrap(), q)[0].Bootstrapping, true)
		equal(w.t, "uses by a peek", len(recall(w.fetcher(Peek, query("example")), q)), 0)
	})
}

// diary is a Tracer.
type diary struct {
	mu    sync.Mutex
	lines []string
}

func (d *diary) note(line string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.lines = append(d.lines, line)
}

func (d *diary) Lookup(q wire.Question) (Tracer, func(cache.Entry)) {
	d.note("lookup " + q.String())
	return d, func(cache.Entry) { d.note("end " + q.String()) }
}

func (d *diary) Cached(q wire.Question, _ cache.Entry)    { d.note("cached " + q.String()) }
func (d *diary) LocalRoot(q wire.Question, _ reply.Reply) { d.note("local " + q.String()) }
func (d *diary) Judged(e cache.Entry)                     { d.note("judged " + e.Security.String()) }

func (d *diary) Query(_ wire.Question, zone wire.Name, _ upstream.Exchange) {
	d.note("query " + zone.String())
}

// trace returns the steps to a link, sorted.
func (w *world) trace(q store.Question) []string {
	d, f := new(diary), w.client("example")
	f.tracer = d
	f.Link(q)
	synctest.Wait()
	return slices.Sorted(slices.Values(d.lines))
}

func TestATraceShowsTheStepsOfItsOwnJob(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site+"cd A "+address, testnet.Signed())
		w.link("a.example DNSKEY")
		trace := func(q store.Question) string { return strings.Join(w.trace(q), "; ") }
		q, cd := ask("www.a.example"), ask("cd.a.example").As(store.CheckingDisabled)
		equal(w.t, "a lookup", trace(q), "end "+q.String()+"; judged secure; lookup "+q.String()+"; query a.example.")
		equal(w.t, "a hit", trace(q), "cached "+q.String())
		equal(w.t, "with CD", trace(cd), "end "+cd.String()+"; lookup "+cd.String()+"; query a.example.")
	})
}

func TestATraceShowsKeysButNotTheCutsThatNeedNoQuery(t *testing.T) {
	scenario(t, func(w *world) {
		lines := w.trace(ask("example SOA"))
		equal(w.t, "keys", slices.Contains(lines, "lookup "+ask("example DNSKEY").String()), true)
		equal(w.t, "cut", slices.Contains(lines, "lookup "+ask("example DS").String()), false)
	})
}
