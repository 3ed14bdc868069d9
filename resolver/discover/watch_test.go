package discover_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"
	"go.uber.org/goleak"

	"github.com/rootward/rootward/internal/testing/bubble"
	"github.com/rootward/rootward/internal/testing/offline"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/resolver/discover"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func ExampleWatch() {
	r := offline.New(offline.Config("api A 192.0.2.1\napi A 192.0.2.2")) // on the Internet, resolver.New(resolver.Config{})
	defer r.Close()

	w := discover.Watch(context.Background(), r, discover.Host("api.shop.example", 443), discover.Options{Subset: 10})
	defer w.Close()
	for _, endpoint := range (<-w.Updates()).Endpoints {
		fmt.Println(endpoint.Addr)
	}
	// Output:
	// 192.0.2.1:443
	// 192.0.2.2:443
}

func scenario(t *testing.T, records string, play func(*testing.T, *resolver.Resolver, *testnet.Zone)) {
	bubble.Test(t, func(t *testing.T) {
		cfg, zone := offline.World(records)
		cfg.NoServeStale = true
		r := offline.New(cfg)
		defer r.Close()
		play(t, r, zone)
	})
}

// want checks the next update within the given time.
func want(t *testing.T, w *discover.Watcher, within time.Duration, text string) {
	t.Helper()
	got := "silence"
	select {
	case u, open := <-w.Updates():
		got = fmt.Sprint(u.Endpoints, " ", u.Err)
		if !open {
			got = "closed"
		}
	case <-time.After(within):
	}
	if !strings.HasPrefix(got, text) {
		t.Errorf("got %s, want %s", got, text)
	}
}

func TestAWatchFollowsChangesHintsAndFailures(t *testing.T) {
	scenario(t, "api CNAME pool\npool 60 A 192.0.2.1", func(t *testing.T, r *resolver.Resolver, zone *testnet.Zone) {
		w := discover.Watch(t.Context(), r, discover.Host("api.shop.example", 1), discover.Options{})
		want(t, w, time.Second, "[{192.0.2.1:1 0 0}] <nil>")
		want(t, w, 10*time.Minute+5*time.Second, "silence")
		zone.Add("pool 60 A 192.0.2.2")
		want(t, w, time.Minute, "[{192.0.2.1:1 0 0} {192.0.2.2:1 0 0}] <nil>")
		zone.Remove("pool.shop.example.").Add("pool 60 A 192.0.2.3")
		w.Hint()
		want(t, w, 2*time.Second, "[{192.0.2.3:1 0 0}] <nil>")
		zone.Script(testnet.Rcode(dns.RcodeServerFailure))
		want(t, w, 2*time.Minute, "[{192.0.2.3:1 0 0}] lookup")
		want(t, w, 10*time.Minute, "silence")
		zone.Script().Remove("api.shop.example.").Remove("pool.shop.example.")
		time.Sleep(time.Minute) // the two families recover at different times
		want(t, w, time.Second, "[] lookup api.shop.example: no such host")
		zone.Add("api A 192.0.2.4")
		time.Sleep(2 * time.Hour)
		w.Close()
		want(t, w, time.Hour, "closed")
	})
}

func TestAHintRefreshesAnInternationalName(t *testing.T) {
	scenario(t, "xn--bcher-kva 600 A 192.0.2.1", func(t *testing.T, r *resolver.Resolver, zone *testnet.Zone) {
		w := discover.Watch(t.Context(), r, discover.Host("Bücher.shop.example", 1), discover.Options{})
		defer w.Close()
		want(t, w, time.Second, "[{192.0.2.1:1 0 0}] <nil>")
		zone.Remove("xn--bcher-kva.shop.example.").Add("xn--bcher-kva 600 A 192.0.2.2")
		w.Hint()
		want(t, w, 2*time.Second, "[{192.0.2.2:1 0 0}] <nil>")
	})
}

func TestAServiceHasEveryTargetsAddresses(t *testing.T) {
	const records = "_s._tcp SRV 1 5 81 a\n_s._tcp SRV 2 0 82 b\na A 192.0.2.1\na AAAA 2001:db8::1\nb A 192.0.2.2"
	scenario(t, records, func(t *testing.T, r *resolver.Resolver, _ *testnet.Zone) {
		w := discover.Watch(t.Context(), r, discover.Service("_s._tcp.shop.example"), discover.Options{Family: resolver.PreferIPv6, MinSize: 3})
		defer w.Close()
		want(t, w, time.Second, "[{[2001:db8::1]:81 1 5} {192.0.2.2:82 2 0} {[2001:db8::1]:81 1 5} {192.0.2.2:82 2 0}] <nil>")
	})
}

func TestSubsetsAreEvenAndStable(t *testing.T) {
	scenario(t, "", func(t *testing.T, r *resolver.Resolver, zone *testnet.Zone) {
		subsets := func(hosts int) (all [][]discover.Endpoint) {
			zone.Remove("api.shop.example.")
			for i := range hosts {
				zone.Add(fmt.Sprint("api 60 A 192.0.2.", i))
			}
			time.Sleep(time.Hour)
			for client := range 400 {
				w := discover.Watch(t.Context(), r, discover.Host("api.shop.example", 1), discover.Options{Subset: 5, SubsetKey: fmt.Sprint(client)})
				all = append(all, (<-w.Updates()).Endpoints)
				w.Close()
			}
			return all
		}
		before, after, clients := subsets(20), subsets(21), map[discover.Endpoint]int{}
		for i, subset := range before {
			kept := 0
			for _, e := range subset {
				clients[e]++
				if slices.Contains(after[i], e) {
					kept++
				}
			}
			if len(subset) != 5 || kept < 4 {
				t.Fatalf("%v became %v", subset, after[i])
			}
		}
		for e, n := range clients {
			if n < 70 || n > 130 {
				t.Errorf("%v has %d clients, not about 100", e, n)
			}
		}
	})
}
