// Package upgrade finds out which authoritative servers speak an encrypted transport, so that later queries can use
// it: from what they signal in SVCB records (RFC 9461), and by probes (RFC 9539). It hears of lookups that have
// finished, and sends nothing until the question that caused them needs no more.
package upgrade

import (
	"context"
	"net/netip"
	"slices"
	"sync"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

const maxProbesInFlight = 32

// Config sets up a Search.
type Config struct {
	Walker   *iterate.Walker
	Upstream *upstream.Client
	// NoProbing leaves only the signals that servers send unasked.
	NoProbing bool
}

// Search is safe for concurrent use.
type Search struct {
	cfg     Config
	servers *cache.Servers
	probes  *share.Pool

	// recording is held from reading a server's record to replacing it, so that no change undoes another.
	recording sync.Mutex
}

// New returns a search.
func New(cfg Config) *Search {
	probes := cfg.Walker.Shares().NewPool(share.Background, maxProbesInFlight)
	return &Search{cfg: cfg, servers: cfg.Walker.Store().Cache.Servers, probes: probes}
}

// HearFinished takes in the signals in a lookup's replies, and looks into the servers that a client's lookup has met.
func (s *Search) HearFinished(f *iterate.Finished) {
	for _, c := range f.Contacts {
		if c.Zone.Role == reply.Forwarder {
			continue
		}
		s.takeSignals(f.Job, c.Response.Signals)
		leftToUs := c.Zone.Transports == nil && c.Response.Server.Target.Protocol == wire.UDP
		if leftToUs && f.Job.Kind.HasClient() && !s.cfg.NoProbing {
			s.lookInto(f.Job, c)
		}
	}
}

// takeSignals learns from SVCB sets in an additional section. One that is signed is also asked for, to validate it.
func (s *Search) takeSignals(job *iterate.Job, signals []wire.RRset) {
	for i := range signals {
		server := signals[i].Name.Parent()
		s.learn(server, &signals[i], cache.Opportunistic)
		if len(signals[i].Sigs) > 0 && job.Kind.HasClient() {
			job.Afterwards(func() { s.askForSignal(job, server) })
		}
	}
}

func (s *Search) lookInto(job *iterate.Job, c iterate.Contact) {
	r := c.Response
	hasSignalled := s.servers.Now() < s.servers.AuthServer(r.Server.Name).Expires
	mayProbe := !r.Protocol.Encrypted() && !hasSignalled && s.cfg.Upstream.ProbeIsDue(r.Server, wire.DoT)
	if !mayProbe && !s.signalIsDue(r.Server.Name) {
		return
	}
	job.Afterwards(func() {
		s.askForSignal(job, r.Server.Name)
		if mayProbe {
			s.probe(job, c)
		}
	})
}

func (s *Search) probe(cause *iterate.Job, c iterate.Contact) {
	start := func(work func(context.Context)) bool {
		job := cause.SetOff(iterate.Background, chain.Query{Question: c.Question})
		return job.SpendQuery() && job.Go(s.probes, func(f *iterate.Fetcher) {
			ctx, cancel := f.Context()
			defer cancel()
			work(share.NewContext(ctx, share.Claim{Client: job.Query.Client, Zone: c.Zone.Name, Speculative: true}))
		})
	}
	for _, protocol := range upstream.ProbedProtocols() {
		if s.cfg.Upstream.ProbeIsDue(c.Response.Server, protocol) {
			s.cfg.Upstream.Probe(c.Response.Server, protocol, c.Zone, c.Question, start)
		}
	}
}

// ModeOf returns the mode of the server with this name, which may be zero, at this address.
func (s *Search) ModeOf(routes policy.Routes, name wire.Name, addr netip.Addr) cache.Mode {
	for _, route := range routes {
		if mode, ok := configuredMode(route, name, addr); ok {
			return mode
		}
	}
	if signal := s.servers.AuthServer(name); s.servers.Now() < signal.Expires {
		return signal.Mode
	}
	if s.cfg.Upstream.WasProbed(upstream.ServerAt(name, addr)) {
		return cache.Opportunistic
	}
	return cache.Legacy
}

// configuredMode returns false unless the route has the server, and says how to reach it.
func configuredMode(route *policy.Route, name wire.Name, addr netip.Addr) (cache.Mode, bool) {
	for _, s := range slices.Concat(route.Fixed, route.Hosts) {
		elsewhere := s.Target.Addr.IsValid() && s.Target.Addr.Addr() != addr
		if s.Name != name || elsewhere {
			continue
		}
		if s.Target.Protocol.Encrypted() {
			return cache.Strict, true
		}
		if route.Transports != nil {
			return route.Transports.Mode, true
		}
	}
	return cache.Legacy, false
}
