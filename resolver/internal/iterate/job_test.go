package iterate

import (
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
)

func (w *world) admit(places Places) (*Job, error) {
	job := w.walker.NewJob(ForClient, query("www.a.example"))
	return job, job.Admit(places)
}

func TestAJobKeepsItsPlaceUntilAllItsLookupsHaveEnded(t *testing.T) {
	for rule, start := range map[string]func(*Job){
		"its own": func(j *Job) { await(new(j.Fetcher()), ask("www.a.example")) },
		"those of a job beside it": func(j *Job) {
			other := j.Beside(Guess)
			await(new(other.Fetcher()), ask("www.a.example"))
			other.Release()
		},
	} {
		row(t, rule, func(w *world) {
			w.slowZone(site)
			places, calls := NewPlaces(1), new(atomic.Int32)
			job, _ := w.admit(places)
			for range 2 * maxAfterwards {
				job.Afterwards(func() { calls.Add(1) })
			}
			start(job)
			job.Release()
			_, err := w.admit(places)
			equal(w.t, "another job", err, ErrFull)
			equal(w.t, "calls before the end", calls.Load(), 0)
			pass(2 * delay)
			equal(w.t, "places free", places.Size()-places.Taken(), 1)
			equal(w.t, "calls after it", calls.Load(), maxAfterwards)
		})
	}
}

func TestClosingWaitsForJobsAndAdmitsNoMore(t *testing.T) {
	scenario(t, func(w *world) {
		w.slowZone(site)
		var l store.Link
		work := func(f *Fetcher) { l = f.Link(ask("www.a.example")) }
		equal(w.t, "started before", w.walker.NewJob(Background, query("www.a.example")).Go(w.places, work), true)
		w.walker.Close()
		w.expect(l, "insecure "+address)
		_, err := w.admit(w.places)
		equal(w.t, "another job", err, ErrClosed)
		equal(w.t, "started after", w.walker.NewJob(Background, query("www.a.example")).Go(w.places, work), false)
	})
}

func TestAGuessHasASmallerBudget(t *testing.T) {
	for kind, want := range map[Kind]int{Guess: maxGuessQueries, ForClient: upstream.MaxQueries} {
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

func TestOnlyAClientsJobAndItsGuessesHaveAClient(t *testing.T) {
	for kind := range Priming + 1 {
		equal(t, "has a client", kind.HasClient(), kind == ForClient || kind == Guess)
	}
}

func TestAJobsCryptographyIsCountedWhenItEnds(t *testing.T) {
	for rule, exhausted := range map[string]uint64{"within its budget": 0, "beyond it": 1} {
		row(t, rule, func(w *world) {
			job, _ := w.admit(w.places)
			f := new(job.Fetcher().withOwnTime())
			f.Link(ask("example SOA"))
			if exhausted > 0 {
				w.exhaustCrypto(f)
			}
			job.Release()
			synctest.Wait()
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
