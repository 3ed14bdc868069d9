// Package resolver is a caching, validating, recursive DNS resolver.
//
// [New] makes one. A program that wants records calls [Resolver.Resolve] or [Resolver.LookupAddrs], or hands
// [Resolver.NetResolver] to package net. A program that serves DNS tries [Resolver.Cached], and then
// [Resolver.Lookup] or [Resolver.Start].
//
// This package is the API and the wiring. The work is done by those under internal, each with one job:
//
//	waiting    keeps clients until they have their answer, or their time is up
//	chain      follows aliases, and puts their links together
//	iterate    finds one link: the lookups under way, and the walk from zone to zone
//	store      what is kept in the cache, and what may be recalled
//	policy     routes, trust anchors and client subnets
//	upstream   puts one question to one zone's servers
//	infra      what is known about servers
//	reply      what one message means
//	validate   the chain of trust
//
// Three more only listen to iterate: predict prefetches, report tells operators, and upgrade looks for encryption.
// Package share decides who gives way when lookups or sockets run short.
package resolver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/counters"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/predict"
	"github.com/rootward/rootward/resolver/internal/report"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upgrade"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/resolver/internal/waiting"
	"github.com/rootward/rootward/roothints"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/specialuse"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// Resolver answers questions by walking down from the root. It is safe for concurrent use.
type Resolver struct {
	store        *store.Store
	surroundings *surroundings
	upstream     *upstream.Client
	walker       *iterate.Walker
	room         waiting.Room
	primer       *predict.Primer
	upgrades     *upgrade.Search

	client       *transport.Client // nil if the caller gave an Exchanger
	hasLocalRoot bool
	stop         context.CancelFunc
}

// New returns a resolver. It sends nothing until it is asked something, or Prime is called.
func New(cfg Config) (*Resolver, error) {
	cfg.supplyDefaults()
	if err := cfg.check(); err != nil {
		return nil, err
	}
	p, err := newPolicy(&cfg)
	if err != nil {
		return nil, err
	}
	life, stop := context.WithCancel(context.Background())
	r := &Resolver{surroundings: newSurroundings(life, p), hasLocalRoot: cfg.LocalRoot != nil, stop: stop}
	if cfg.Exchanger == nil {
		r.client = &transport.Client{Shares: cfg.Shares}
		cfg.Exchanger = r.client
	}
	r.store = newStore(&cfg)
	r.upstream = newUpstream(&cfg, r.store)
	r.walker = newWalker(&cfg, r)
	r.room = newRoom(&cfg, r.walker)
	addListeners(&cfg, r)
	return r, nil
}

func (cfg *Config) check() error {
	switch {
	case cfg.NoIPv4 && cfg.NoIPv6:
		return errors.New("IPv4 and IPv6 cannot both be off")
	case cfg.MinTTL < 0 || cfg.MinTTL > cfg.MaxTTL:
		return errors.New("the minimum TTL must lie between 0 and the maximum TTL")
	case cfg.NegativeTTL.Min < 0 || cfg.NegativeTTL.Min > cfg.NegativeTTL.Max:
		return errors.New("the minimum TTL of denials must lie between 0 and their maximum TTL")
	case cfg.MaxStale < 0:
		return errors.New("the age of stale records cannot be negative")
	case cfg.Deadline < 0 || cfg.Deadline > MaxDeadline:
		return fmt.Errorf("the deadline must lie between 0 and %v", MaxDeadline)
	}
	return nil
}

func (cfg *Config) supplyDefaults() {
	cfg.MaxTTL = cmp.Or(cfg.MaxTTL, DefaultMaxTTL)
	cfg.MaxStale = cmp.Or(cfg.MaxStale, DefaultMaxStale)
	cfg.StaleAfter = max(cmp.Or(cfg.StaleAfter, DefaultStaleAfter), 0)
	if cfg.NegativeTTL == nil {
		cfg.NegativeTTL = &TTLBounds{Min: cfg.MinTTL, Max: min(max(DefaultMaxNegativeTTL, cfg.MinTTL), cfg.MaxTTL)}
	}
	if len(cfg.RootHints) == 0 {
		cfg.RootHints = roothints.Servers()
	}
	if len(cfg.TrustAnchors) == 0 {
		cfg.TrustAnchors = roothints.Anchors()
	}
	if cfg.Now == nil {
		cfg.Now = time.Now
	}
	if cfg.OnFailure == nil {
		cfg.OnFailure = func() {}
	}
	if cfg.Logger == nil {
		cfg.Logger = slog.New(slog.DiscardHandler)
	}
	if cfg.Shares == nil {
		cfg.Shares = share.New(share.Config{Lookups: max(cfg.MaxInFlight, 0), Logger: cfg.Logger})
	}
}

func newStore(cfg *Config) *store.Store {
	s := &store.Store{
		Cache:            cfg.Cache,
		Counters:         counters.New(),
		MinTTL:           cfg.MinTTL,
		MaxTTL:           cfg.MaxTTL,
		MinNegativeTTL:   cfg.NegativeTTL.Min,
		MaxNegativeTTL:   cfg.NegativeTTL.Max,
		StaleAfter:       cfg.StaleAfter,
		NoValidation:     cfg.NoValidation,
		NoPrefetch:       cfg.NoPrefetch,
		NoAggressiveNSEC: cfg.NoAggressiveNSEC,
	}
	if !cfg.NoServeStale {
		s.MaxStale = cfg.MaxStale
	}
	if s.Cache == nil {
		s.Cache = cache.New(cache.Config{Now: cfg.Now})
	}
	return s
}

func newUpstream(cfg *Config, s *store.Store) *upstream.Client {
	return upstream.New(upstream.Config{
		Exchanger:       cfg.Exchanger,
		Servers:         s.Cache.Servers,
		Shares:          cfg.Shares,
		Logger:          cfg.Logger,
		OnQuery:         func(p wire.Protocol) { s.Counters.Upstream[p].Add(1) },
		SendCookies:     cfg.SendCookies,
		RandomiseCase:   !cfg.NoCaseRandomisation,
		TrustForwarders: cfg.NoValidation,
		UseProbes:       !cfg.NoProbing,
	})
}

func newWalker(cfg *Config, r *Resolver) *iterate.Walker {
	walk := iterate.Config{
		Store:          r.store,
		Upstream:       r.upstream,
		Shares:         cfg.Shares,
		Surroundings:   r.surroundings.now,
		RootHints:      cfg.RootHints,
		LocalRoot:      cfg.LocalRoot,
		LocalHosts:     cfg.LocalHosts,
		Shared:         cfg.Shared,
		Now:            cfg.Now,
		OnFailure:      cfg.OnFailure,
		NoMinimisation: cfg.NoMinimisation,
		RejectSHA1:     cfg.RejectSHA1,
	}
	walk.Addresses = iterate.AddressRules{NoIPv4: cfg.NoIPv4, NoIPv6: cfg.NoIPv6}
	walk.Addresses.AllowLoopback = cfg.AllowLoopbackServers
	if !cfg.NoSpecialUse {
		walk.SpecialUse = specialuse.New()
	}
	return iterate.New(walk)
}

func newRoom(cfg *Config, walker *iterate.Walker) waiting.Room {
	aliases := predict.NewAliasZones()
	walker.OnFinished(aliases.HearFinished)
	return waiting.Room{
		Walker:       walker,
		Deadline:     cfg.Deadline,
		ExpectsAlias: aliases.ExpectsAlias,
		OnLate:       cfg.OnFailure,
	}
}

// addListeners sets up all that is merely interested in what the walker does.
func addListeners(cfg *Config, r *Resolver) {
	w := r.walker
	r.primer = &predict.Primer{Walker: w}
	w.OnUse(r.primer.HearUse)
	prefetcher := predict.NewPrefetcher(w)
	w.OnUse(prefetcher.HearUse)
	if cfg.PrefetchByHabit {
		w.OnUse(predict.NewAnticipator(prefetcher).HearUse)
	}
	r.upgrades = upgrade.New(upgrade.Config{Walker: w, Upstream: r.upstream, NoProbing: cfg.NoProbing})
	w.OnFinished(r.upgrades.HearFinished)
	if cfg.ReportErrors {
		w.OnFinished(report.NewErrors(w).HearFinished)
	}
	if cfg.SignalKeyTags && !cfg.NoValidation {
		w.OnFinished(report.NewKeyTags(w).HearFinished)
	}
	if cfg.OnAnchorKeys != nil {
		w.OnFinished(showAnchorKeys(cfg.OnAnchorKeys))
	}
}

func showAnchorKeys(show func(wire.RRset)) func(*iterate.Finished) {
	return func(f *iterate.Finished) {
		keys := &f.Link.RRset
		_, anchored := f.Job.Policy().AnchorAt(keys.Name)
		if anchored && keys.Type == wire.TypeDNSKEY && len(keys.Data) > 0 {
			show(*keys)
		}
	}
}

// Prime fetches the root's servers (RFC 9609) and keys in the background. It is
// optional: without it, or without a network now, the first lookup does the same.
func (r *Resolver) Prime() {
	if !r.hasLocalRoot { // the copy has both
		r.primer.Prime()
	}
}

// Cache returns the resolver's cache, to inspect or flush.
func (r *Resolver) Cache() *cache.Cache { return r.store.Cache }

// ModeOf returns the mode of the server with this name, which may be zero, at this address.
func (r *Resolver) ModeOf(name wire.Name, addr netip.Addr) cache.Mode {
	return r.upgrades.ModeOf(r.surroundings.policy().Routes(), name, addr)
}

// Close ends all work and waits for it. Later lookups that need the network fail.
func (r *Resolver) Close() {
	r.stop()
	r.walker.Close()
	r.upstream.Wait()
	if r.client != nil {
		r.client.CloseConnections()
	}
}
