package iterate

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/testing/bubble"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/counters"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

const (
	address = "192.0.2.1"
	site    = "www A " + address + "\n"
	// untilDue is an age at which a record with the usual TTL is due.
	untilDue = 57 * time.Minute
)

var refuse = testnet.Rcode(dns.RcodeRefused)

// world is a hierarchy and a walker of it, on a clock that moves only when everything waits.
type world struct {
	*testnet.Net
	t      *testing.T
	walker *Walker
	store  *store.Store

	settings     policy.Settings
	surroundings Surroundings
	leaveNetwork context.CancelFunc
	shares       *share.Shares
	open         []*place
	spent        int
	failures     atomic.Int32

	mu       sync.Mutex
	uses     []Use
	finished []*Finished
}

func scenario(t *testing.T, play func(w *world)) {
	t.Helper()
	bubble.Test(t, func(t *testing.T) {
		w := newWorld(t)
		defer w.close()
		play(w)
	})
}

// row plays one case of a table.
func row(t *testing.T, rule string, play func(w *world)) {
	t.Helper()
	t.Run(rule, func(t *testing.T) { scenario(t, play) })
}

func newWorld(t *testing.T) *world {
	w := &world{Net: testnet.New(), t: t, shares: share.New(share.Config{})}
	w.store = &store.Store{Cache: cache.New(cache.Config{Now: w.Now}), Counters: counters.New(), MaxTTL: 24 * time.Hour}
	w.store.MaxNegativeTTL = 3 * time.Hour
	w.store.MaxStale = 72 * time.Hour
	w.store.StaleAfter = 1800 * time.Millisecond
	w.settings = policy.Settings{InsecureZones: policy.Zones{}, SubnetZones: policy.Zones{}, Routes: policy.Routes{}}
	w.anchor(w.Root)
	w.joinNetwork()
	w.walker = New(Config{
		Store:  w.store,
		Shares: w.shares,
		Upstream: upstream.New(upstream.Config{
			Exchanger: w.Net,
			Servers:   w.store.Cache.Servers,
			Shares:    w.shares,
			Logger:    slog.New(slog.DiscardHandler),
			OnQuery:   func(wire.Protocol) {},
		}),
		Surroundings: func() Surroundings { return w.surroundings },
		RootHints:    w.Hints(),
		Now:          w.Now,
		OnFailure:    func() { w.failures.Add(1) },
	})
	w.walker.OnUse(w.hearUse)
	w.walker.OnFinished(w.hearFinished)
	return w
}

func (w *world) hearUse(u Use) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.uses = append(w.uses, u)
}

func (w *world) hearFinished(f *Finished) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.finished = append(w.finished, f)
}

func (w *world) close() {
	w.leaveNetwork()
	for _, p := range w.open {
		p.leave()
	}
	w.walker.Close()
	w.walker.cfg.Upstream.Wait()
}

func (w *world) joinNetwork() {
	w.surroundings.Network, w.leaveNetwork = context.WithCancel(w.t.Context())
}

// anchor makes these zones' keys the trust anchors.
func (w *world) anchor(zones ...*testnet.Zone) {
	var lines []string
	for _, z := range zones {
		lines = append(lines, z.Anchor())
	}
	anchors, err := dnssec.ParseAnchors(lines)
	if err != nil {
		w.t.Fatal(err)
	}
	w.settings.Anchors = anchors
	w.surroundings.Policy = policy.New(w.settings)
}

func (w *world) route(zone string, role reply.Role, servers ...*testnet.Server) *policy.Route {
	route := &policy.Route{Zone: upstream.Zone{Name: name(zone), Role: role}}
	for _, s := range servers {
		route.Fixed = append(route.Fixed, upstream.ServerAt("", s.Addr))
	}
	w.settings.Routes[route.Name] = route
	return route
}

// routeByName adds a route whose server's address must be looked up.
func (w *world) routeByName(zone string, role reply.Role, host string) *policy.Route {
	route := w.route(zone, role)
	route.Hosts = []upstream.Server{upstream.ServerAt(name(host), netip.Addr{})}
	return route
}

// fetcher returns that of a job which lasts as long as the scenario.
func (w *world) fetcher(kind Kind, q chain.Query) *Fetcher {
	job := w.walker.NewJob(kind, q)
	equal(w.t, "begun", job.Begin(), true)
	defer job.Release()
	p := job.takePlace(w.shares.NewPool(share.Lookups, 1), nil)
	w.open = append(w.open, p)
	return new(job.Fetcher().in(p))
}

// client returns a fetcher for a client that has asked a question.
func (w *world) client(text string) *Fetcher { return w.fetcher(ForClient, query(text)) }

// link returns the validated link for a client's question, once all else that this causes has come to rest.
func (w *world) link(text string) store.Link { return w.linkFor(ask(text)) }

func (w *world) linkFor(q store.Question) store.Link {
	defer synctest.Wait()
	return w.fetcher(ForClient, chain.Query{Question: q.Question}).Link(q)
}

// cached describes what a client that asks q would be given at once.
func (w *world) cached(q store.Question) string {
	f := w.walker.NewJob(Peek, chain.Query{Question: q.Question}).Fetcher()
	if l, ok := f.Recall(chain.Step{Question: q}); ok {
		return describe(l)
	}
	return "nothing"
}

// knows returns the closest known zone.
func (w *world) knows(text string) string {
	f := w.walker.NewJob(Peek, query(text)).Fetcher()
	return f.ClosestZone(name(text)).Name.String()
}

// asked lists the different questions that servers have received, in order.
func (w *world) asked(filters ...func(testnet.Query) bool) string {
	synctest.Wait()
	var questions []string
	for _, q := range w.Queries(filters...) {
		if text := q.Name + " " + dns.TypeToString[q.Type]; !slices.Contains(questions, text) {
			questions = append(questions, text)
		}
	}
	return strings.Join(questions, ", ")
}

func (w *world) count(filters ...func(testnet.Query) bool) int {
	synctest.Wait()
	return len(w.Queries(filters...))
}

// newServers adds servers that have no zone.
func (w *world) newServers(n int) (servers []*testnet.Server) {
	for range n {
		servers = append(servers, w.NewServer())
	}
	return servers
}

// exhaustCrypto spends f's budget on forged answers.
func (w *world) exhaustCrypto(f *Fetcher) {
	w.Zone("forged.example", "* A "+address, testnet.Signed()).Script(testnet.Tamper)
	for i := 0; i <= dnssec.MaxFailedChecks; i++ {
		f.Link(ask(fmt.Sprint(i, ".forged.example")))
	}
	equal(w.t, "the budget is spent", f.job.allowance().crypto.Exhausted(), true)
}

// leaveQueries spends all but n of the queries that f may send.
func (w *world) leaveQueries(f *Fetcher, n int) {
	allowed := upstream.MaxQueries
	if f.job.Kind.isSpeculative() {
		allowed /= 2
	}
	if w.ZoneNamed("spent.example") == nil {
		w.route("spent.example", reply.Stub, w.Zone("spent.example", "", testnet.NotDelegated()).Servers...)
	}
	for range allowed - n {
		w.spent++
		f.Link(unchecked(fmt.Sprint(w.spent, ".spent.example")))
	}
}

func name(text string) wire.Name { return wire.MustName(text) }

// ask reads "name" or "name TYPE".
func ask(text string) store.Question {
	owner, typeText, _ := strings.Cut(text, " ")
	t, err := wire.ParseType(typeText)
	if err != nil {
		t = wire.TypeA
	}
	return store.Ask(name(owner), t, store.Validated)
}

func unchecked(text string) store.Question { return ask(text).As(store.Unchecked) }

func query(text string) chain.Query { return chain.Query{Question: ask(text).Question} }

// numbered fills a pattern with 0 to n-1.
func numbered(pattern string, n int) (texts []string) {
	for i := range n {
		texts = append(texts, fmt.Sprintf(pattern, i))
	}
	return texts
}

// describe gives the verdict on a link, and what it holds.
func describe(l store.Link) string {
	switch {
	case l.Origin == cache.OriginFailure:
		return "failure"
	case l.Security == wire.Bogus:
		return "bogus"
	case l.Origin == cache.OriginNXDomain:
		return l.Security.String() + " NXDOMAIN"
	case l.Origin == cache.OriginNoData:
		return l.Security.String() + " NODATA"
	case l.Type == wire.TypeA || l.Type == wire.TypeCNAME:
		return l.Security.String() + " " + strings.Join(dataOf(&l.RRset), " ")
	}
	return l.Security.String() + " " + l.Type.String()
}

func dataOf(set *wire.RRset) (data []string) {
	for _, rr := range set.RRs() {
		data = append(data, dns.Field(rr, 1))
	}
	return data
}

func (w *world) expect(l store.Link, want string) {
	w.t.Helper()
	if got := describe(l); got != want {
		w.t.Errorf("got %s (%v), want %s", got, l.Err, want)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func says(t *testing.T, err *wire.Error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Text, text) {
		t.Errorf("got the error %v, want one that says %q", err, text)
	}
}

// inbox is a Waiter.
type inbox struct{ links []store.Link }

func (in *inbox) Take(l store.Link) { in.links = append(in.links, l) }

// await starts or joins a lookup, and lets it go as far as it can without time passing.
func await(f *Fetcher, q store.Question) (*Lookup, *inbox) {
	defer synctest.Wait()
	in := new(inbox)
	l, _ := f.Await(chain.Step{Question: q}, in)
	return l, in
}

// pass lets time go by.
func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}
