package predict

import (
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/resolver/internal/walktest"
	"github.com/rootward/rootward/wire"
)

const (
	www  = "www.a.example"
	site = "www 100 A 192.0.2.1\n"
	// untilDue leaves an entry of site five seconds.
	untilDue = 95 * time.Second
)

func prefetch(w *walktest.World) *Prefetcher {
	p := NewPrefetcher(w.Walker)
	w.Walker.OnUse(p.HearUse)
	return p
}

// hit reads the cache for a client, and reports whether it had the answer.
func hit(w *walktest.World, q chain.Query) bool {
	defer synctest.Wait()
	f := w.Walker.NewJob(iterate.FromCache, q).Fetcher()
	_, cached := f.CachedAnswer(&q)
	return cached
}

// dueUse says that a job has used the entry for its question, which has a minute left.
func dueUse(w *walktest.World, kind iterate.Kind, q chain.Query) iterate.Use {
	return iterate.Use{
		Job:      w.Walker.NewJob(kind, q),
		Question: store.Ask(q.Name, q.Type, q.Purpose),
		Key:      cache.Key{Name: q.Name, Type: q.Type},
		TTL:      60,
		Due:      true,
	}
}

func wantPrefetches(t *testing.T, w *walktest.World, want uint64) {
	t.Helper()
	synctest.Wait()
	walktest.Want(t, "prefetches", w.Store.Counters.Prefetches.Load(), want)
}

func TestAnEntryInUseIsRefreshedJustBeforeItExpires(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		prefetch(w)
		w.Zone("a.example", site)
		w.Ask(www)
		for second := range 250 {
			if !hit(w, walktest.Query(www)) {
				t.Fatalf("a miss after %d s", second)
			}
			time.Sleep(time.Second)
		}
		walktest.Want(t, "queries", w.Asked(www), 3)
		wantPrefetches(t, w, 2)
	})
}

func TestAnEntryIsRefreshedOnceInItsLife(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		w.Zone("a.example", site)
		p, use := prefetch(w), dueUse(w, iterate.FromCache, walktest.Query(www))
		for _, want := range []int{1, 1, 2} {
			p.HearUse(use)
			walktest.Want(t, "queries", w.Asked(www), want)
			time.Sleep(30 * time.Second)
		}
	})
}

func TestARefreshThatFindsNoPlaceIsLeftToTheNextUse(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		w.Zone("a.example", site)
		p, use := NewPrefetcher(w.Walker), dueUse(w, iterate.FromCache, walktest.Query(www))
		release := w.Crowd()
		p.HearUse(use)
		wantPrefetches(t, w, 0)
		release()
		p.HearUse(use)
		wantPrefetches(t, w, 1)
	})
}

func TestWhatHasJustFailedIsNotFetchedAhead(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		w.Zone("a.example", site).Script(testnet.Rcode(dns.RcodeRefused))
		w.Ask(www)
		prefetch(w).HearUse(dueUse(w, iterate.FromCache, walktest.Query(www)))
		wantPrefetches(t, w, 0)
	})
}

func TestOnlyTheRootsDelegationIsLeftToPriming(t *testing.T) {
	for key, want := range map[cache.Key]uint64{
		{Name: wire.Root, Kind: cache.KindDelegation}:                0,
		{Name: wire.Root, Type: wire.TypeNS}:                         1,
		{Name: wire.MustName("example"), Kind: cache.KindDelegation}: 1,
	} {
		walktest.Play(t, func(t *testing.T, w *walktest.World) {
			use := dueUse(w, iterate.ForClient, walktest.Query(key.Name.String()+" NS"))
			use.Key = key
			prefetch(w).HearUse(use)
			wantPrefetches(t, w, want)
		})
	}
}

func TestAForwardersAddressIsRefreshedWithoutTheForwarder(t *testing.T) {
	for bootstrapping, want := range map[bool]int{true: 1, false: 0} {
		walktest.Play(t, func(t *testing.T, w *walktest.World) {
			w.Zone("a.example", site+"dns A "+w.NewForwarder().Addr.String())
			forward := &policy.Route{Zone: upstream.Zone{Name: wire.Root, Role: reply.Forwarder}}
			forward.Hosts = []upstream.Server{upstream.ServerAt(wire.MustName("dns.a.example"), netip.Addr{})}
			w.Settings.Routes = policy.Routes{wire.Root: forward}
			use := dueUse(w, iterate.ForClient, walktest.Query(www))
			use.Bootstrapping = bootstrapping
			prefetch(w).HearUse(use)
			walktest.Want(t, "queries to the zone itself", w.Asked(www), want)
		})
	}
}

func TestAPrivateZonesEntryIsRefreshedFromItsOwnServers(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		prefetch(w)
		z := w.Zone("a.example", site, testnet.NotDelegated())
		q := walktest.Query(www)
		q.Private = policy.NewPrivate(wire.MustName(z.Name), []netip.Addr{z.Servers[0].Addr})
		w.Resolve(iterate.ForClient, q)
		time.Sleep(untilDue)
		hit(w, q)
		walktest.Want(t, "queries to its server", w.Asked(www), 2)
		walktest.Want(t, "queries in all", w.Sent(), 2)
	})
}

func TestARefreshedAliasIsFollowedToItsNewTargetForAClient(t *testing.T) {
	for name, c := range map[string]struct {
		kind           iterate.Kind
		refreshed      string
		cached, forced bool
		want           uint64
	}{
		"that waits":             {kind: iterate.ForClient, refreshed: "alias", want: 2},
		"that reads the cache":   {kind: iterate.FromCache, refreshed: "alias", want: 2},
		"not for other work":     {kind: iterate.Background, refreshed: "alias", want: 1},
		"not if it is cached":    {kind: iterate.ForClient, refreshed: "alias", cached: true, want: 1},
		"not if it is no alias":  {kind: iterate.ForClient, refreshed: "ns1", want: 1},
		"and is not asked again": {kind: iterate.ForClient, refreshed: "alias", forced: true, want: 2},
	} {
		walktest.Case(t, name, func(t *testing.T, w *walktest.World) {
			w.Zone("a.example", site+"alias CNAME www")
			if c.cached {
				w.Ask(www)
			}
			use := dueUse(w, c.kind, walktest.Query(c.refreshed+".a.example"))
			use.Job.Query = walktest.Query("alias.a.example")
			use.Job.Query.Refresh = c.forced
			prefetch(w).HearUse(use)
			wantPrefetches(t, w, c.want)
			walktest.Want(t, "queries for what was due", w.Asked(c.refreshed+".a.example"), 1)
			if fetched := w.Asked(www) > 0; fetched != (c.cached || c.want == 2) {
				t.Errorf("the target was fetched: %v", fetched)
			}
		})
	}
}
