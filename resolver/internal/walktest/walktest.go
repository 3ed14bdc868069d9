// Package walktest runs an iterate.Walker over a testnet hierarchy, on a clock that moves only when everything waits.
// It is for the tests of the packages that build on the walker, and nothing else may import it.
package walktest

import (
	"context"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/testing/bubble"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/counters"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// World is a hierarchy, and a walker that trusts its root and has no listeners.
type World struct {
	*testnet.Net
	Store    *store.Store
	Upstream *upstream.Client
	Walker   *iterate.Walker
	Shares   *share.Shares
	// Settings are those of the jobs that begin next. Change them only while nothing runs.
	Settings policy.Settings

	network atomic.Pointer[network]
}

type network struct {
	ctx context.Context
	end context.CancelFunc
}

// Play runs a test in a new world. A job that is never released makes it fail, as a deadlock.
func Play(t *testing.T, play func(*testing.T, *World)) {
	t.Helper()
	bubble.Test(t, func(t *testing.T) {
		w := newWorld(t)
		defer w.Close()
		play(t, w)
	})
}

// Case is Play as a subtest.
func Case(t *testing.T, name string, play func(*testing.T, *World)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { Play(t, play) })
}

func newWorld(t *testing.T) *World {
	w := &World{Net: testnet.New(), Shares: share.New(share.Config{})}
	anchors, err := dnssec.ParseAnchors([]string{w.Root.Anchor()})
	if err != nil {
		t.Fatal(err)
	}
	w.Settings.Anchors = anchors
	w.network.Store(newNetwork())
	kept := cache.New(cache.Config{Size: cache.MinSize})
	w.Store = &store.Store{Cache: kept, Counters: counters.New(), MaxTTL: 24 * time.Hour}
	w.Store.MaxNegativeTTL = 3 * time.Hour
	w.Store.MaxStale = 72 * time.Hour
	w.Store.StaleAfter = 1800 * time.Millisecond
	w.Upstream = upstream.New(upstream.Config{
		Exchanger: w.Net,
		Servers:   kept.Servers,
		Shares:    w.Shares,
		Logger:    slog.New(slog.DiscardHandler),
		OnQuery:   func(wire.Protocol) {},
	})
	w.Walker = iterate.New(iterate.Config{
		Store:          w.Store,
		Upstream:       w.Upstream,
		Shares:         w.Shares,
		Surroundings:   w.surroundings,
		RootHints:      w.Hints(),
		Now:            w.Now,
		OnFailure:      func() {},
		NoMinimisation: true, // so that a name is asked for only with its own type
	})
	return w
}

func newNetwork() *network {
	ctx, end := context.WithCancel(context.Background())
	return &network{ctx, end}
}

func (w *World) surroundings() iterate.Surroundings {
	return iterate.Surroundings{Policy: policy.New(w.Settings), Network: w.network.Load().ctx}
}

// ChangeNetwork ends the lookups under way, as when the machine moves.
func (w *World) ChangeNetwork() { w.network.Swap(newNetwork()).end() }

// Crowd has a client hold every place for a lookup, until release is called.
func (w *World) Crowd() (release func()) {
	hold, _ := w.Shares.Lookups.TakeN(share.Claim{}, w.Shares.Lookups.Size(), func() {})
	return hold.Release
}

// Close ends all work, and waits for it.
func (w *World) Close() {
	w.network.Load().end()
	w.Walker.Close()
	w.Upstream.Wait()
}

// Query reads "name" or "name TYPE".
func Query(text string) chain.Query {
	name, typeText, _ := strings.Cut(text, " ")
	t, err := wire.ParseType(typeText)
	if err != nil {
		t = wire.TypeA
	}
	return chain.Query{Question: wire.Question{Name: wire.MustName(name), Type: t}}
}

// Resolve answers q as a job of some kind, and returns once all else is waiting too.
func (w *World) Resolve(kind iterate.Kind, q chain.Query) chain.Answer {
	defer synctest.Wait()
	answered := make(chan chain.Answer, 1)
	ownPlace := w.Shares.NewPool(share.Background, 1)
	w.Walker.NewJob(kind, q).Go(ownPlace, func(f *iterate.Fetcher) { answered <- f.Answer(q) })
	return <-answered
}

// Ask is Resolve for a client.
func (w *World) Ask(text string) chain.Answer { return w.Resolve(iterate.ForClient, Query(text)) }

// Sent counts the queries that pass every filter, once all else is waiting.
func (w *World) Sent(filters ...func(testnet.Query) bool) int {
	synctest.Wait()
	return len(w.Queries(filters...))
}

// Asked counts the queries for "name" or "name TYPE" that reached the first server of the name's own zone.
func (w *World) Asked(text string) int {
	q := Query(text)
	zone := q.Name
	for w.ZoneNamed(zone.String()) == nil {
		zone = zone.Parent()
	}
	server := w.ZoneNamed(zone.String()).Servers[0]
	return w.Sent(testnet.About(q.Name.String()), testnet.OfType(uint16(q.Type)), testnet.To(server))
}

// Want fails the test unless a count is as wanted.
func Want[N int | int32 | uint64](t *testing.T, what string, got, want N) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %d, want %d", what, got, want)
	}
}
