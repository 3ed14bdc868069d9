package predict

import (
	"net/netip"
	"testing"
	"time"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/walktest"
	"github.com/rootward/rootward/wire"
)

const first, second = "first.a.example", "second.a.example"

// learn has an anticipator see one question follow another, in uses that a test may change.
func learn(w *walktest.World, change func(*iterate.Use)) *Anticipator {
	a := NewAnticipator(NewPrefetcher(w.Walker))
	for range minFollowings {
		for _, name := range []string{first, second} {
			use := dueUse(w, iterate.FromCache, walktest.Query(name))
			change(&use)
			a.HearUse(use)
		}
		time.Sleep(time.Minute)
	}
	return a
}

func TestHabitsAreLearntOnlyFromClientsOwnPublicQuestions(t *testing.T) {
	private := policy.NewPrivate(wire.MustName("a.example"), []netip.Addr{})
	for name, c := range map[string]struct {
		change func(*iterate.Use)
		want   int
	}{
		"such a question":      {func(*iterate.Use) {}, 1},
		"work in a walk":       {func(u *iterate.Use) { u.Job.Kind = iterate.Background }, 0},
		"where an alias leads": {func(u *iterate.Use) { u.Question.Name = wire.MustName(www) }, 0},
		"a private zone":       {func(u *iterate.Use) { u.Job.Query.Private = private }, 0},
	} {
		walktest.Case(t, name, func(t *testing.T, w *walktest.World) {
			w.Zone("a.example", "* A 192.0.2.1")
			learn(w, c.change).HearUse(dueUse(w, iterate.FromCache, walktest.Query(first)))
			walktest.Want(t, "queries ahead", w.Asked(second), c.want)
			walktest.Want(t, "counted", w.Store.Counters.Anticipated.Load(), uint64(c.want))
		})
	}
}

func TestWhatIsCachedOrOnItsWayIsNotAnticipated(t *testing.T) {
	for name, fault := range map[string]testnet.Fault{"cached": testnet.Late(0), "on its way": testnet.Silent} {
		walktest.Case(t, name, func(t *testing.T, w *walktest.World) {
			w.Zone("a.example", "* A 192.0.2.1").Script(fault)
			a := learn(w, func(*iterate.Use) {})
			w.Walker.NewJob(iterate.ForClient, walktest.Query(second)).Go(w.Shares.Lookups, func(f *iterate.Fetcher) {
				f.Answer(walktest.Query(second))
			})
			time.Sleep(time.Millisecond)
			a.HearUse(dueUse(w, iterate.FromCache, walktest.Query(first)))
			walktest.Want(t, "counted", w.Store.Counters.Anticipated.Load(), 0)
		})
	}
}
