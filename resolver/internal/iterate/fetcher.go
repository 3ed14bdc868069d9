package iterate

import (
	"context"
	"time"

	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// Fetcher gets links for a job. Each lookup has a copy of its own, with which to get those that it needs in turn.
type Fetcher struct {
	walker *Walker
	job    *Job
	view   store.View
	tracer Tracer

	// place is nil for a caller that must not wait, and may only use Recall, Latest and Await.
	place    *place
	deadline time.Time
	// needer is the lookup that the links are for. It is nil if they are for the job's own question.
	needer      *Lookup
	progress    *progress
	serverDepth int
}

// Fetcher returns one for a caller that must not wait.
func (j *Job) Fetcher() Fetcher {
	view := store.View{
		Store:      j.walker.cfg.Store,
		Policy:     j.policy,
		Origin:     j.Query.Name,
		ShortLived: &j.shortLived,
		Crypto:     &j.allowance().crypto,
	}
	return Fetcher{walker: j.walker, job: j, view: view, tracer: j.Tracer}
}

// in returns a fetcher that works in a place, with a deadline of its own.
func (f Fetcher) in(p *place) Fetcher {
	f.place = p
	f.deadline = time.Now().Add(WorkWithin)
	return f
}

// ForBootstrap returns a fetcher that can find the address of a route's server without needing it.
func (f *Fetcher) ForBootstrap() *Fetcher {
	other := *f
	other.view.Policy = f.view.Policy.ForBootstrap()
	return &other
}

// Recall finds the link for a step without asking anyone.
func (f *Fetcher) Recall(step chain.Step) (store.Link, bool) {
	switch {
	case step.Forced:
		return store.Link{}, false
	case step.FirstHand:
		return f.view.Failure(step.Question)
	}
	l, found := f.recall(step.Question)
	if found && f.tracer != nil && f.needer == nil {
		f.tracer.Cached(step.Question.Question, l.Entry)
	}
	return l, found
}

// Latest is Recall for when the servers have failed: an expired link will do.
func (f *Fetcher) Latest(step chain.Step) (store.Link, bool) { return f.view.Latest(step.Question) }

// OrStale returns l, or an expired link for the step if l has failed to reach its servers.
func (f *Fetcher) OrStale(step chain.Step, l *store.Link) store.Link {
	return f.view.OrStale(step.Question, l)
}

func (f *Fetcher) recall(q store.Question) (store.Link, bool) {
	l, found := f.view.Recall(q, f.reading())
	use := Use{Question: q}
	if found && f.view.Store.IsDue(&l.Entry) {
		use = Use{TTL: l.TTL, Due: true}
		use.Key, use.Question = f.view.Renewal(q, &l)
	}
	f.tellUse(use)
	return l, found
}

func (f *Fetcher) reading() store.Reading {
	switch {
	case f.place == nil:
		return store.Quickly
	case f.job.Kind == Refresh:
		return store.ToRefresh
	}
	return store.Thoroughly
}

// Link returns the link for q, however long that takes.
func (f *Fetcher) Link(q store.Question) store.Link { return f.step(chain.Step{Question: q}) }

// step tries again if it has waited for a lookup that failed for its own job's reasons. That job may have
// several goroutines that want the same link, each of which can get in first.
func (f *Fetcher) step(step chain.Step) store.Link {
	for tries := 1; ; tries++ {
		l, ours := f.stepOnce(step)
		if ours || l.Cause == store.OfName || tries == maxTries {
			return l
		}
	}
}

func (f *Fetcher) stepOnce(step chain.Step) (l store.Link, ours bool) {
	if l, ok := f.Recall(step); ok {
		return l, true
	}
	return f.Fetch(step.Question)
}

// Fetch looks q up whatever is cached, or waits for whoever is doing so. It reports whether the lookup was its own.
func (f *Fetcher) Fetch(q store.Question) (l store.Link, ours bool) {
	lookups := &f.walker.lookups
	lookup, result, closesCycle := lookups.need(f.keyOf(q), f.needer)
	if closesCycle {
		err := wire.Errorf(wire.CodeUnreachable, "finding %s depends on %s itself", q, q.Name)
		return store.Failure(err, store.OfQuestion), true
	}
	defer lookups.needNoMore(lookup, f.needer)
	if result == nil {
		return lookup.run(*f), true
	}
	return f.waitFor(q, result), false
}

func (f *Fetcher) waitFor(q store.Question, result <-chan store.Link) store.Link {
	f.view.Store.Counters.Merged.Add(1)
	ctx, cancel := f.Context()
	defer cancel()
	select {
	case l := <-result:
		f.view.ShortLived.Keep(q, l)
		return l
	case <-ctx.Done():
		const text = "time ran out while waiting for the servers of %s"
		return store.Failure(wire.Errorf(wire.CodeUnreachable, text, validate.ZoneText(q.Name)), store.OfQuestion)
	}
}

// Answer follows q's aliases, however long that takes.
func (f *Fetcher) Answer(q chain.Query) chain.Answer {
	c := chain.New(&q, f.chainRules())
	find := func(step chain.Step) (store.Link, bool) { return f.step(step), true }
	c.Complete(find)
	if again := c.StartAfresh(); again {
		c.Complete(find)
	}
	return c.Answer()
}

// CachedAnswer answers q from the cache, if it can. A client that could not start a lookup gets its failure too.
func (f *Fetcher) CachedAnswer(q *chain.Query) (chain.Answer, bool) {
	c := chain.New(q, f.chainRules())
	complete := c.Complete(func(step chain.Step) (store.Link, bool) {
		l, found := f.recall(step.Question)
		if !found && f.isTurnedAway(step) {
			l, found = f.walker.Overloaded(), true
		}
		if found && l.Failed() && f.needer == nil {
			l = f.OrStale(step, &l)
		}
		return l, found
	})
	if !complete || c.IsInconsistent() {
		return chain.Answer{}, false
	}
	return c.Answer(), true
}

func (f *Fetcher) chainRules() chain.Rules {
	rules := f.job.chainRules()
	rules.Policy = f.view.Policy
	return rules
}

// alongside starts a lookup that this one will need, on a goroutine of its own.
func (f *Fetcher) alongside(lookUp func()) {
	f.place.users.Add(1)
	go func() {
		defer f.place.leave()
		growStack()
		lookUp()
	}()
}

// Context ends when the fetcher's time does, or its place is taken back.
// It takes a timer, which most lookups can do without.
func (f *Fetcher) Context() (context.Context, context.CancelFunc) {
	return context.WithDeadline(f.place.wanted, f.deadline)
}
