package resolver_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

// replayVisits has five clients visit 40 sites, some more than others. A visit asks A, AAAA and HTTPS of
// the site, then A of its API and, nine times in ten, of its images. One in four is to a name never seen again.
func replayVisits(t *testing.T, byHabit bool) (asked, misses, upstream int) {
	scenario(t, func(w *world) {
		w.cfg.PrefetchByHabit = byHabit
		w.Zone("web.example", "* 60 A 192.0.2.1\n* 60 AAAA 2001:db8::1\n* 60 HTTPS 1 .").Servers[0].Delay(20 * time.Millisecond)
		random := rand.New(rand.NewPCG(1, 1))
		sites := rand.NewZipf(random, 1.1, 4, 39)
		for visit := range 1000 {
			site, client := fmt.Sprint("site", sites.Uint64()), netip.AddrFrom4([4]byte{10, 0, 0, byte(random.IntN(5))})
			if random.IntN(4) == 0 {
				site = fmt.Sprint("once", visit)
			}
			name := site + ".web.example"
			questions := []string{name, name + " AAAA", name + " HTTPS", "api-" + name, "img-" + name}
			if random.IntN(10) == 0 {
				questions = questions[:4]
			}
			for _, text := range questions {
				q := query(text)
				q.Subnet = netip.PrefixFrom(client, 32)
				asked++
				if _, cached := w.resolver().Cached(q); !cached {
					misses++
					w.lookup(q)
				}
				time.Sleep(5 * time.Millisecond)
			}
			time.Sleep(10 * time.Second)
		}
		upstream = len(w.Queries())
	})
	return asked, misses, upstream
}

func TestHabitsSaveMoreMissesThanTheyAddQueries(t *testing.T) {
	asked, plainMisses, plainSent := replayVisits(t, false)
	_, misses, sent := replayVisits(t, true)
	t.Logf("%d questions: %d misses and %d queries upstream; by habit %d and %d", asked, plainMisses, plainSent, misses, sent)
	if misses > plainMisses*3/4 || sent > plainSent*11/10 {
		t.Error("want a quarter of the misses saved, for at most a tenth more queries")
	}
}

func TestAHabitThatEndsIsDropped(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.PrefetchByHabit = true
		w.Zone("a.example", "* 5 A 192.0.2.1")
		visit := func(times int, names ...string) (followerFetches int) {
			w.ForgetQueries()
			for range times {
				for _, name := range names {
					w.resolver().Cached(query(name))
				}
				time.Sleep(time.Minute)
			}
			return len(w.Queries(testnet.About("second.a.example.")))
		}
		w.check(visit(50, "first.a.example", "second.a.example") == 48, "it was not learnt after two visits")
		w.check(visit(10, "first.a.example") < 10 && visit(10, "first.a.example") == 0, "it was not dropped")
	})
}

func TestAHabitStopsAtTheAliasWhereItsClientWould(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.PrefetchByHabit = true
		w.Zone("a.example", "first 5 A 192.0.2.1\nsecond 5 CNAME inside.b.example.")
		w.Zone("b.example", "inside 5 A 192.0.2.2")
		for range 10 {
			for _, name := range []string{"first.a.example", "second.a.example"} {
				q := query(name)
				q.StopAt = func(target wire.Name) bool { return target == wire.MustName("inside.b.example") }
				w.resolver().Cached(q)
			}
			time.Sleep(time.Minute)
		}
		w.check(len(w.Queries(testnet.About("second.a.example."))) > 0, "the habit was not learnt")
		w.check(len(w.Queries(testnet.About("inside.b.example."))) == 0, "the alias was followed")
	})
}
