// Package iterate finds the link for a question: in the cache, from a lookup that is under way, or by following
// referrals down from the closest known zone, which is the walk. It knows of no client.
//
//	job.go        the work for one question, and its budget; places.go has what its lookups hold
//	fetcher.go    gets links for a job
//	lookup.go     one link being fetched, and who waits for it; progress.go says how far it has got
//	bursts.go     when a lookup starts, if there are many; so does pacer.go
//	result.go     what becomes of a lookup's result
//	walk.go       follows referrals (delegation.go), showing each zone little of the name (minimise.go)
//	revalidate.go asks a parent again, when a zone's own TTL has passed or its servers fail
//	ask.go        puts one question to one zone's servers, whose addresses directory.go finds
//	routes.go     what is different under a stub or a forward
//	trust.go      has a reply validated, and fetches the chain of trust for that
//	events.go     what others can hear of all this
package iterate

import (
	"context"
	"sync"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/roothints"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/specialuse"
	"github.com/rootward/rootward/wire"
)

// Config sets up a Walker. resolver.Config describes the fields that it has too.
type Config struct {
	Store    *store.Store
	Upstream *upstream.Client
	Shares   *share.Shares
	// Surroundings returns what a job that begins now works in.
	Surroundings func() Surroundings
	// SpecialUse may be nil.
	SpecialUse *specialuse.Zones

	RootHints  []roothints.Server
	LocalRoot  func(wire.Question) *wire.Message
	LocalHosts func(wire.Question) *wire.Message
	Shared     SharedCache
	Now        func() time.Time
	OnFailure  func()

	Addresses                  AddressRules
	NoMinimisation, RejectSHA1 bool
}

// Surroundings are what can change while a resolver runs.
type Surroundings struct {
	Policy *policy.Policy
	// Network ends when the work begun in it has become useless, as when this machine leaves its present network.
	Network context.Context
}

// SharedCache is the cache of a fleet. resolver.SharedCache describes it.
type SharedCache interface {
	Get(ctx context.Context, q wire.Question) (cache.Entry, bool)
	Put(q wire.Question, e cache.Entry)
}

// Walker is what all lookups have in common. It is safe for concurrent use.
type Walker struct {
	cfg        Config
	hints      *delegation
	signatures dnssec.Memo
	lookups    lookups
	pacer      pacer
	bursts     bursts
	listeners  listeners

	closing sync.RWMutex // orders running.Add before running.Wait
	closed  bool
	running sync.WaitGroup // the jobs that have begun
}

// New returns a walker.
func New(cfg Config) *Walker {
	return &Walker{
		cfg:     cfg,
		hints:   hintsDelegation(cfg.RootHints),
		lookups: lookups{active: map[lookupKey]*Lookup{}},
		pacer:   newPacer(),
		bursts:  bursts{byKey: map[burstKey]*burst{}},
	}
}

// Store returns the one that the walker uses.
func (w *Walker) Store() *store.Store { return w.cfg.Store }

// Shares returns those that the walker's work counts against.
func (w *Walker) Shares() *share.Shares { return w.cfg.Shares }

// Distance returns the least that a round trip to the Internet takes from here, or zero if that is not known.
func (w *Walker) Distance() time.Duration { return w.cfg.Upstream.Distance() }

// IsLocalHost reports whether a server's name is known only on this machine. No name below it may be asked either.
func (w *Walker) IsLocalHost(name wire.Name) bool {
	return w.cfg.LocalHosts != nil && w.cfg.LocalHosts(wire.Question{Name: name, Type: wire.TypeA}) != nil
}

// Now reads the wall clock.
func (w *Walker) Now() time.Time { return w.cfg.Now() }

// Close admits no more jobs, and waits for those that there are. End their Network first.
func (w *Walker) Close() {
	w.closing.Lock()
	w.closed = true
	w.closing.Unlock()
	w.running.Wait()
}
