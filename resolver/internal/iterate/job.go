package iterate

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

// Limits on the work that one question may cause.
// Package upstream has those on queries, dnssec those on cryptography, and chain the one on aliases.
const (
	maxServerDepth      = 7  // name servers whose addresses need other name servers' addresses
	maxServerLookups    = 16 // addresses looked up for one question to a zone
	maxFruitlessLookups = 12 // names of servers that turn out to have none (CVE-2020-12662)
	maxBogusReplies     = 5  // servers tried for one RRset that fails validation
	maxServerNames      = 32 // of one delegation
	maxFalseReferrals   = 2  // fresh starts after a referral to a name that is no zone
	maxTries            = 4  // waits for one link that fail for other questions' reasons
	maxAfterwards       = 16 // things left for when the work is over

	// WorkWithin is how long a lookup may take, with those that it needs.
	WorkWithin = 15 * time.Second
)

// Kind is why a job is done.
type Kind uint8

const (
	// ForClient is for a client that waits.
	ForClient Kind = iota
	// FromCache is for a client that takes only what is cached.
	FromCache
	// Peek reads the cache too, but nobody hears of that, so it causes no query at all.
	Peek
	// Guess fetches what a waiting client is likely to need next.
	Guess
	// Background has no client behind it.
	Background
	// Refresh has none either, and takes entries that are about to expire as missing.
	Refresh
	// Priming fetches the root's servers or keys, perhaps before there is a network.
	Priming
)

// HasClient reports whether a client waits for such a job's lookups, or soon will.
func (k Kind) HasClient() bool { return k == ForClient || k == Guess }

func (k Kind) isSpeculative() bool { return k != ForClient }

// budget counts what has been spent on one question.
type budget struct {
	queries upstream.Budget
	// needed is for what the client waits for. All else shares speculative, so that it cannot make the question fail.
	needed, speculative allowance
}

// allowance counts the work other than queries.
type allowance struct {
	crypto dnssec.Budget
	// missingAddresses counts the A and AAAA sets of servers that were looked up in vain.
	missingAddresses atomic.Int32
	// counted is how much of crypto has been added to the resolver's counters.
	countedChecks, countedHashes atomic.Int64
}

// Job is the work for one question. The lookups that it starts are charged to its budget,
// and it lasts until its maker and all of those have released it.
type Job struct {
	Kind  Kind
	Query chain.Query
	// Tracer, if set, is told of each step.
	Tracer Tracer

	walker     *Walker
	policy     *policy.Policy
	network    context.Context
	budget     *budget
	shortLived store.ShortLived
	holders    atomic.Int32

	mu         sync.Mutex
	afterwards []func()
}

// NewJob returns a job with a full budget. It can read the cache at once: see Begin for more.
func (w *Walker) NewJob(kind Kind, q chain.Query) *Job { return w.newJob(kind, q, new(budget)) }

// SetOff returns a job for a question that j has given rise to. It is charged to j's client and to j's budget.
func (j *Job) SetOff(kind Kind, q chain.Query) *Job {
	q.Client = j.Query.Client
	return j.walker.newJob(kind, q, j.budget)
}

func (w *Walker) newJob(kind Kind, q chain.Query, b *budget) *Job {
	now := w.cfg.Surroundings()
	p := now.Policy.WithPrivate(q.Private)
	j := &Job{Kind: kind, Query: q, walker: w, policy: p, network: now.Network, budget: b}
	j.holders.Store(1)
	return j
}

func (j *Job) allowance() *allowance {
	if j.Kind.isSpeculative() {
		return &j.budget.speculative
	}
	return &j.budget.needed
}

// SpendQuery pays for a query that j sends by other means than a lookup, if the budget allows.
func (j *Job) SpendQuery() bool { return j.budget.queries.SpendOnSpeculation() }

// Policy returns the one that j keeps to.
func (j *Job) Policy() *policy.Policy { return j.policy }

// Network returns the one that j began in.
func (j *Job) Network() context.Context { return j.network }

// hasLostRoute reports whether name goes to other servers now than j asks. Nothing that those have said may be kept.
func (j *Job) hasLostRoute(name wire.Name) bool {
	if j.network.Err() == nil { // which ends with any change of routes
		return false
	}
	return !j.walker.cfg.Surroundings().Policy.WithPrivate(j.Query.Private).Route(name).Equal(j.policy.Route(name))
}

// Chain returns a chain for j's question.
func (j *Job) Chain() chain.Chain { return chain.New(&j.Query, j.chainRules()) }

func (j *Job) chainRules() chain.Rules {
	return chain.Rules{Store: j.walker.cfg.Store, Policy: j.policy, SpecialUse: j.walker.cfg.SpecialUse}
}

// Afterwards has f called once j's lookups have all ended, so that it can delay none of them.
// Past a limit, f is dropped.
func (j *Job) Afterwards(f func()) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if len(j.afterwards) < maxAfterwards {
		j.afterwards = append(j.afterwards, f)
	}
}

func (j *Job) hold() { j.holders.Add(1) }

// Release says that the maker of j, which has begun, will start no more lookups.
func (j *Job) Release() {
	if left := j.holders.Add(-1); left > 0 {
		return
	}
	j.account()
	for _, f := range j.afterwards {
		f()
	}
	j.walker.running.Done()
}

// account adds to the counters the cryptographic work that they lack.
func (j *Job) account() {
	totals, spent := j.walker.cfg.Store.Counters, j.allowance()
	checks, hashes := spent.crypto.Spent()
	totals.SignatureChecks.Add(uint64(int64(checks) - spent.countedChecks.Swap(int64(checks))))
	totals.Hashes.Add(uint64(int64(hashes) - spent.countedHashes.Swap(int64(hashes))))
	if spent.crypto.Exhausted() {
		totals.Limits.Crypto.Add(1)
	}
}
