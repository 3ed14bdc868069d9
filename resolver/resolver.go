// Package resolver is a caching, validating, recursive DNS resolver.
//
// Its files follow a lookup:
//
//	client.go      Cached and Lookup: what a caller waits for, and for how long
//	aliases.go     follows aliases, one link for each name; answer.go puts the links together
//	lookup.go      finds one link: in the cache, in a lookup under way (merge.go), or by a walk
//	recall.go      reads the cache; synthesise.go answers from proofs, and stale.go from what has expired
//	walk.go        follows referrals down (delegation.go), showing each zone little of the name (minimise.go)
//	ask.go         puts one question to one zone's servers, whose addresses directory.go finds
//	entry.go       turns the reply into an entry, which trust.go validates
//	store.go       writes the cache; failures.go remembers what went wrong, and prefetch.go refreshes
//
// Programs that want records rather than messages start at records.go, hosts.go and netresolver.go.
package resolver

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/predict"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// Resolver answers questions by walking down from the root. It is safe for concurrent use.
type Resolver struct {
	cfg      Config
	cache    *cache.Cache
	client   *transport.Client // nil if the caller gave an Exchanger
	upstream *upstream.Client
	hints    *delegation
	counters *counters

	signatures dnssec.Memo

	refreshes  *predict.Refreshes
	aliasZones *predict.AliasZones
	habits     *predict.Habits // nil unless they are learnt

	reporter    *reporter // nil unless errors are reported
	keyTagQuota *quota    // nil unless key tags are signalled

	policy   atomic.Pointer[policy]
	policyMu sync.Mutex

	flights     flights
	epoch       atomic.Pointer[epoch]
	nextPriming atomic.Int64

	ctx                            context.Context
	stop                           context.CancelFunc
	closing                        sync.RWMutex // orders running.Add before running.Wait
	running                        sync.WaitGroup
	foreground, background, probes chan struct{}
}

// New returns a resolver. It sends nothing until it is asked something, or Prime is called.
func New(cfg Config) (*Resolver, error) {
	if cfg.NoIPv4 && cfg.NoIPv6 {
		return nil, errors.New("IPv4 and IPv6 cannot both be off")
	}
	cfg.MaxTTL = cmp.Or(cfg.MaxTTL, DefaultMaxTTL)
	if cfg.MinTTL < 0 || cfg.MinTTL > cfg.MaxTTL {
		return nil, errors.New("the minimum TTL must lie between 0 and the maximum TTL")
	}
	p, err := newPolicy(&cfg)
	if err != nil {
		return nil, err
	}
	r := &Resolver{
		cfg:        cfg,
		hints:      hintsDelegation(cfg.RootHints),
		counters:   newCounters(),
		refreshes:  predict.NewRefreshes(),
		aliasZones: predict.NewAliasZones(),
		flights:    flights{active: map[question]*flight{}},
		foreground: make(chan struct{}, cmp.Or(max(cfg.MaxInFlight, 0), DefaultMaxInFlight)),
		background: make(chan struct{}, maxBackground),
		probes:     make(chan struct{}, maxProbesInFlight),
	}
	if cfg.PrefetchByHabit {
		r.habits = predict.NewHabits()
	}
	r.reporter = newReporter(&cfg)
	r.keyTagQuota = newKeyTagQuota(&cfg)
	r.supplyDefaults()
	r.upstream = upstream.New(upstream.Config{
		Exchanger:       r.cfg.Exchanger,
		Servers:         r.cache.Servers,
		Logger:          r.cfg.Logger,
		OnQuery:         func(p wire.Protocol) { r.counters.upstream[p].Add(1) },
		SendCookies:     cfg.SendCookies,
		RandomiseCase:   !cfg.NoCaseRandomisation,
		TrustForwarders: cfg.NoValidation,
		UseProbes:       !cfg.NoProbing,
	})
	r.policy.Store(p)
	r.ctx, r.stop = context.WithCancel(context.Background())
	r.beginEpoch()
	return r, nil
}

func (r *Resolver) supplyDefaults() {
	if r.cfg.Now == nil {
		r.cfg.Now = time.Now
	}
	if r.cfg.Logger == nil {
		r.cfg.Logger = slog.New(slog.DiscardHandler)
	}
	if r.cfg.Exchanger == nil {
		r.client = new(transport.Client)
		r.cfg.Exchanger = r.client
	}
	r.cache = r.cfg.Cache
	if r.cache == nil {
		r.cache = cache.New(cache.Config{Now: r.cfg.Now})
	}
}

// Cache returns the resolver's cache, to inspect or flush.
func (r *Resolver) Cache() *cache.Cache { return r.cache }

// Close ends all work and waits for it. Later lookups that need the network fail.
func (r *Resolver) Close() {
	r.closing.Lock()
	r.stop()
	r.closing.Unlock()
	r.running.Wait()
	r.upstream.Wait()
	if r.client != nil {
		r.client.CloseConnections()
	}
}

// start runs work on a new goroutine with a budget and a deadline of its own, if slots has room.
func (r *Resolver) start(slots chan struct{}, t *task, work func(*task)) bool {
	r.closing.RLock()
	defer r.closing.RUnlock()
	if r.ctx.Err() != nil {
		return false
	}
	select {
	case slots <- struct{}{}:
	default:
		return false
	}
	r.running.Go(func() {
		growStack()
		t.run(work)
		<-slots
	})
	return true
}

// inBackground starts work that no client waits for, as if one had asked for origin.
func (r *Resolver) inBackground(origin wire.Name, work func(*task)) bool {
	return r.start(r.background, r.newTask(inBackground, origin), work)
}
