package resolver

import (
	"context"
	"net/netip"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// task is one strand of the work for a client's question. A nested lookup gets a copy.
type task struct {
	res      *Resolver
	cfg      *Config
	cache    *cache.Cache
	counters *counters

	// network ends with the epoch, and ctx with the task too.
	network, ctx context.Context
	policy       *policy
	budget       *budget

	flight        *flight   // the lookup that this strand serves; nil at the top
	origin        wire.Name // the name that the client asked for
	restarts      int
	serverDepth   int
	bootstrapping bool // it is finding the address of a route's server, and avoids routes that need one
	unprompted    bool // no client is behind it
	passive       bool // it must cause no query
	refreshing    bool // entries about to expire count as missing

	// staleTimer tells a waiting client to look for an expired answer.
	staleTimer *time.Timer

	tracer *tracer
	span   int
}

func (r *Resolver) newTask() *task {
	network := r.epoch.Load().ctx
	return &task{
		res: r, cfg: &r.cfg, cache: r.cache, counters: r.counters,
		network: network, ctx: network, policy: r.policy.Load(), budget: new(budget),
	}
}

// run does the work and waits for its strands, all within one deadline and one epoch.
func (t *task) run(work func(*task)) {
	var cancel context.CancelFunc
	t.ctx, cancel = context.WithTimeout(t.ctx, workWithin)
	work(t)
	t.budget.strands.Wait()
	cancel()
	t.account()
	t.exploreContacts()
}

// alongside starts a nested lookup on a strand of its own.
func (t *task) alongside(lookup func()) {
	t.budget.strands.Go(func() {
		growStack(false)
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
	return t.budget.hindered.Load() || t.budget.crypto.Exhausted() || t.ctx.Err() != nil
}

// question is what one lookup is for. Lookups of equal questions are merged.
type question struct {
	wire.Question
	checked   bool         // validate the result
	cut       bool         // ask only whether a signed zone starts here; see findCut
	glue      bool         // an address from the parent's referral will do, and is not cached as an answer
	firstHand bool         // other nodes' answers will not do
	subnet    netip.Prefix // to send to servers
	bootstrap bool         // keeps it from waiting for the same question on its way through a forwarder
}

func ask(name wire.Name, t wire.Type, checked bool) question {
	return question{Question: wire.Question{Name: name, Type: t}, checked: checked}
}

// home is the name whose zone holds the answer: a DS record lives above its owner.
func (q question) home() wire.Name {
	if q.Type == wire.TypeDS {
		return q.Name.Parent()
	}
	return q.Name
}

func (q question) failureKey() cache.Key {
	key := cache.Key{Name: q.Name, Type: q.Type, Kind: cache.KindUncheckedFailure}
	if q.checked {
		key.Kind = cache.KindFailure
	}
	return key
}

func failure(err *wire.Error) cache.Entry {
	return cache.Entry{Origin: cache.OriginFailure, Security: wire.Indeterminate, Err: err}
}

func failed(e *cache.Entry) bool { return e.Origin == cache.OriginFailure || e.Security == wire.Bogus }

func zoneText(zone wire.Name) string {
	if zone == wire.Root {
		return "the root zone"
	}
	return zone.String()
}
