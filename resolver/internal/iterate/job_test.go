package iterate

import (
	"sync/atomic"
	"testing"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
)

// begin returns a job that its maker must release.
func (w *world) begin(kind Kind, q chain.Query) *Job {
	job := w.walker.NewJob(kind, q)
	equal(w.t, "begun", job.Begin(), true)
	return job
}

func TestAJobLastsUntilAllItsLookupsHaveEnded(t *testing.T) {
	scenario(t, func(w *world) {
		w.slowZone(site)
		job, calls := w.begin(ForClient, query("www.a.example")), new(atomic.Int32)
		for range 2 * maxAfterwards {
			job.Afterwards(func() { calls.Add(1) })
		}
		await(new(job.Fetcher()), ask("www.a.example"))
		job.Release()
		equal(w.t, "places held", w.shares.Lookups.InUse(), 1)
		equal(w.t, "calls before the end", calls.Load(), 0)
		pass(2 * delay)
		equal(w.t, "places held afterwards", w.shares.Lookups.InUse(), 0)
		equal(w.t, "calls after it", calls.Load(), maxAfterwards)
	})
}

func TestClosingWaitsForJobsAndAdmitsNoMore(t *testing.T) {
	scenario(t, func(w *world) {
		w.slowZone(site)
		var l store.Link
		work := func(f *Fetcher) { l = f.Link(ask("www.a.example")) }
		equal(w.t, "started before", w.walker.NewJob(Background, query("www.a.example")).Go(w.shares.Background, work), true)
		w.walker.Close()
		w.expect(l, "insecure "+address)
		equal(w.t, "another job begins", w.walker.NewJob(ForClient, query("example")).Begin(), false)
		equal(w.t, "started after", w.walker.NewJob(Background, query("www.a.example")).Go(w.shares.Background, work), false)
	})
}

func TestAGuessHasASmallerBudget(t *testing.T) {
	for kind, want := range map[Kind]int{Guess: upstream.MaxQueries / 2, ForClient: upstream.MaxQueries} {
		scenario(t, func(w *world) {
			w.route("example", reply.Stub, w.Zone("example", "", testnet.NotDelegated()).Servers...)
			f := w.fetcher(kind, query("example"))
			for _, text := range numbered("%d.example", want+1) {
				f.Link(unchecked(text))
			}
			equal(w.t, "queries", w.count(), want)
		})
	}
}

func TestWhatAQuestionSetsOffIsChargedToIt(t *testing.T) {
	scenario(t, func(w *world) {
		cause := w.fetcher(ForClient, from(1, "www.a.example"))
		effect := cause.job.SetOff(Background, query("example"))
		equal(w.t, "client", effect.Query.Client, cause.job.Query.Client)
		w.leaveQueries(cause, upstream.MaxQueries/2+1)
		equal(w.t, "a query from the first half of the budget", effect.SpendQuery(), true)
		equal(w.t, "one from the second", effect.SpendQuery(), false)
		w.expect(cause.Link(ask("example SOA")), "secure SOA")
	})
}

func TestWhatAQuestionSetsOffCannotSpendItsCryptography(t *testing.T) {
	scenario(t, func(w *world) {
		cause := w.client("example")
		cause.job.SetOff(Guess, query("example")).Go(w.shares.Background, w.exhaustCrypto)
		pass(WorkWithin / 2)
		w.Zone("a.example", site, testnet.Signed())
		w.expect(cause.Link(ask("www.a.example")), "secure "+address)
	})
}

func TestOnlyAClientsJobAndItsGuessesHaveAClient(t *testing.T) {
	for kind := range Priming + 1 {
		equal(t, "has a client", kind.HasClient(), kind == ForClient || kind == Guess)
	}
}

func TestAJobsCryptographyIsCountedWhenItEnds(t *testing.T) {
	for rule, exhausted := range map[string]uint64{"within its budget": 0, "beyond it": 1} {
		row(t, rule, func(w *world) {
			w.walker.NewJob(ForClient, query("example")).Go(w.shares.Lookups, func(f *Fetcher) {
				f.Link(ask("example SOA"))
				if exhausted > 0 {
					w.exhaustCrypto(f)
				}
			})
			pass(WorkWithin)
			equal(w.t, "checks are counted", w.store.Counters.SignatureChecks.Load() > 0, true)
			equal(w.t, "limits reached", w.store.Counters.Limits.Crypto.Load(), exhausted)
		})
	}
}

func TestAJobKeepsTheSurroundingsThatItBeganIn(t *testing.T) {
	scenario(t, func(w *world) {
		before := w.surroundings
		job := w.walker.NewJob(ForClient, query("example"))
		w.anchor(w.TLD)
		w.joinNetwork()
		equal(w.t, "surroundings", Surroundings{job.Policy(), job.Network()}, before)
		c := job.Chain()
		step, _ := c.Next()
		equal(w.t, "first step", step, chain.Step{Question: ask("example")})
	})
}
