package resolver

import (
	"context"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// mode is on whose behalf a task works, and so what it may do.
type mode uint8

const (
	// forClient works while a client waits.
	forClient mode = iota
	// fromMemory runs on the caller's goroutine, where it must be quick. It may set off a refresh.
	fromMemory
	// fromMemoryAlone is the same, but causes no query at all.
	fromMemoryAlone
	// inBackground has no client behind it.
	inBackground
	// refreshing is in the background too, and entries about to expire count as missing.
	refreshing
)

func (m mode) mustBeQuick() bool { return m == fromMemory || m == fromMemoryAlone }
func (m mode) unprompted() bool  { return m == inBackground || m == refreshing }

// task is one goroutine's part of the work for a client's question. A nested lookup gets a copy.
type task struct {
	res      *Resolver
	cfg      *Config
	cache    *cache.Cache
	counters *counters
	policy   *policy
	budget   *budget
	// The work ends when this machine leaves its present network, or at the deadline.
	network  context.Context
	deadline time.Time

	mode          mode
	origin        wire.Name // the name that the client asked for
	flight        *flight   // the lookup that this copy serves; nil at the top
	serverDepth   int
	bootstrapping bool // it is finding the address of a route's server, and avoids routes that need one

	// staleTimer tells a waiting client to look for an expired answer.
	staleTimer *time.Timer
	tracer     *tracer
	span       int
}

func (r *Resolver) newTask(m mode, origin wire.Name) *task {
	return &task{
		res:      r,
		cfg:      &r.cfg,
		cache:    r.cache,
		counters: r.counters,
		policy:   r.policy.Load(),
		budget:   new(budget),
		network:  r.epoch.Load().ctx,
		mode:     m,
		origin:   origin,
	}
}

// run does the work and waits for whatever that starts alongside, all within one deadline and one epoch.
func (t *task) run(work func(*task)) {
	t.deadline = time.Now().Add(workWithin)
	work(t)
	t.finish()
}

func (t *task) finish() {
	t.budget.goroutines.Wait()
	t.account()
	t.exploreContacts()
}

// servesClientDirectly is false of a nested lookup, and of a trace, which should show each step in turn.
func (t *task) servesClientDirectly() bool {
	return t.mode == forClient && t.flight == nil && t.tracer == nil
}

func (t *task) began() time.Time { return t.deadline.Add(-workWithin) }

func (t *task) isOver() bool { return t.network.Err() != nil || time.Until(t.deadline) <= 0 }

// context ends when the task does. It takes a timer, which most tasks can do without.
func (t *task) context() (context.Context, context.CancelFunc) {
	return context.WithDeadline(t.network, t.deadline)
}

// alongside starts a nested lookup on a goroutine of its own.
func (t *task) alongside(lookup func()) {
	t.budget.goroutines.Go(func() {
		growStack()
		lookup()
	})
}

// account adds the task's cryptographic work to the counters.
func (t *task) account() {
	if checks, hashes := t.budget.crypto.Spent(); checks+hashes > 0 {
		t.counters.checks.Add(uint64(checks))
		t.counters.hashes.Add(uint64(hashes))
	}
	if t.budget.crypto.Exhausted() {
		t.counters.limits[LimitCrypto].Add(1)
	}
}

func (t *task) hit(limit Limit) {
	t.budget.hindered.Store(true)
	t.counters.limits[limit].Add(1)
}

// hindered reports whether a failure may be due to this task's circumstances rather than to the name.
func (t *task) hindered() bool {
	return t.budget.hindered.Load() || t.budget.crypto.Exhausted() || t.isOver()
}
