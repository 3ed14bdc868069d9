// Package connectivity keeps the resolver working on whatever network the machine is on.
//
// A Supervisor asks the root servers for the root's signed SOA. If the answer does not validate, it tries
// the fallbacks, and failing those tells a captive portal from a wrong clock, a wrong anchor or
// no network. It also routes the network's own domains to the network's resolvers,
// and every name to a VPN that claims them all.
package connectivity

import (
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/internal/host/linkwatch"
	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/internal/live"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const (
	// troublePause is the least time between checks that failing lookups ask for.
	troublePause = 5 * time.Second
	// doubtPause is that time while other lookups succeed, so that it is only somebody's zone that is broken.
	doubtPause = time.Minute
	// While something is wrong it is checked again after firstRecheck, and then ever more slowly.
	firstRecheck = time.Second
	maxRecheck   = 15 * time.Second
	// idleRecheck is the time between checks while all is well.
	idleRecheck = 24 * time.Hour
)

// State is how names are being resolved.
type State string

// States.
const (
	Starting    State = "starting"
	Online      State = "online"       // as configured
	Fallback    State = "fallback"     // through another resolver, still validating
	VPN         State = "vpn"          // through a VPN that claims every name
	Captive     State = "captive"      // there are false answers, and none that validate
	Unreachable State = "unreachable"  // there is a route, but no answer
	WrongClock  State = "wrong_clock"  // the root's signatures are not for the time on the clock
	WrongAnchor State = "wrong_anchor" // the root's keys are none that we trust
	Offline     State = "offline"
)

// Resolves reports whether public names can be looked up.
func (s State) Resolves() bool { return s == Online || s == Fallback || s == VPN }

// mayHidePortal is true of silence too, since some sign-in pages' resolvers answer only what browsers ask.
func (s State) mayHidePortal() bool { return s == Captive || s == Unreachable }

// Status is the state of the network.
type Status struct {
	State State `json:"state"`
	// Detail says it in plain words.
	Detail string `json:"detail"`
	// Via is the fallback in use.
	Via []string `json:"via,omitempty"`
	// PortalUntil is when names stop going to the network's resolver unchecked.
	PortalUntil time.Time `json:"portal_until,omitzero"`
	// VPN is the one that has every name, whether or not it works.
	VPN *Tunnel `json:"vpn,omitempty"`
	// DNS64 is the prefix in which IPv4-only sites are given addresses, because the network has only IPv6.
	DNS64   netip.Prefix `json:"dns64,omitzero"`
	Notices []Notice     `json:"notices,omitempty"`

	pathLied bool // the way by which the cache was being filled has given false answers
}

// Options sets up a Supervisor.
type Options struct {
	// Settings is what Resolver was made from.
	Settings resolver.Config
	Resolver *resolver.Resolver
	System   sysdns.System
	// Watch reports each change of the network or the clock, until its context ends.
	Watch func(context.Context, func(linkwatch.Change))
	// Way, if set, returns a text that differs between networks.
	Way func() string
	// IsOurs reports whether a query to the target would come back to us.
	IsOurs func(transport.Target) bool
	// DropConnections closes the connections to servers.
	DropConnections func()
	// OnLinksRead, if set, is called whenever the network's resolvers may have changed. It must not block.
	OnLinksRead func()
	// FindDNS64, if set, returns the prefix that programs need on this network, or zero. answered is false
	// if that is not known yet.
	FindDNS64 func(context.Context) (prefix netip.Prefix, answered bool)
	Log       *slog.Logger

	// Fallback lists "system" and forwarders' URLs, in order.
	Fallback []string
	// LocalNames sends the network's own domains and private reverse zones to its resolvers.
	LocalNames bool
	// VPNLinks are interfaces that count as VPNs, whatever they look like.
	VPNLinks []string
	// Portal is "off", "checks" or "auto".
	Portal      string
	TimeServers []wire.Name
}

// Supervisor checks the network when it changes or lookups fail, and adjusts the resolver.
type Supervisor struct {
	opts          Options
	checker       *RootChecker
	vpn           atomic.Pointer[Tunnel] // nil unless one has every name
	holdsVPNsWord atomic.Bool            // until the cache has been emptied of it
	dns64         *live.Value[netip.Prefix]
	notices       atomic.Pointer[[]Notice]
	status        *live.Value[Status]
	links         *live.Value[[]sysdns.Link]
	localRoutes   *live.Value[[]resolver.Route] // stored by useRoutes
	autoOpenedOn  atomic.Pointer[string]        // the network on which the portal has opened by itself
	doubtedSince  atomic.Int64                  // the elapsed time from which unproven answers may be an interceptor's
	checkedAt     atomic.Int64                  // the elapsed time of the last check
	trouble       chan struct{}

	mu       sync.Mutex // held for a whole check
	routed   routing    // what localRoutes were last decided for
	openedOn string     // the network on which the portal was last opened
	network  string     // what tells the present network from others

	awaitsDNS64 bool // the network's resolvers have not said yet whether they do that
}

// New returns a supervisor that does nothing until Run.
func New(opts Options) *Supervisor {
	s := &Supervisor{opts: opts, trouble: make(chan struct{}, 1)}
	s.noteSound()
	s.checker = NewRootChecker(&opts.Settings, opts.Resolver)
	replies := opts.Resolver.Cache().Replies
	s.status = live.NewValue(replies, &Status{State: Starting, Detail: "the network has not been checked yet"})
	s.localRoutes = live.NewValue(replies, new([]resolver.Route))
	s.links = live.NewValue(replies, new([]sysdns.Link))
	s.dns64 = live.NewValue(replies, new(netip.Prefix))
	return s
}

// NewRootChecker returns a checker that judges as r, made from settings, does.
func NewRootChecker(settings *resolver.Config, r *resolver.Resolver) *RootChecker {
	return &RootChecker{Exchanger: settings.Exchanger, Now: settings.Now, Anchor: func() wire.Records {
		if !r.Validates(wire.Root) {
			return nil
		}
		return r.Anchors()[wire.Root]
	}}
}

// RootAddresses returns the hinted addresses of the families that are on.
func RootAddresses(settings *resolver.Config) (addrs []netip.Addr) {
	for _, hint := range settings.RootHints {
		for _, addr := range hint.Addrs {
			usable4 := addr.Is4() && !settings.NoIPv4
			usable6 := addr.Is6() && !settings.NoIPv6
			if usable4 || usable6 {
				addrs = append(addrs, addr)
			}
		}
	}
	return addrs
}

// Inherit starts from what the supervisor of the previous configuration knows,
// so that a fallback is not interrupted. Call it before Run.
func (s *Supervisor) Inherit(old *Supervisor) {
	status := *old.status.Load()
	if !slices.Equal(s.opts.Fallback, old.opts.Fallback) {
		status.Via = nil
	}
	s.status.Store(&status)
	s.links.Store(old.links.Load())
	s.vpn.Store(old.vpn.Load())
	s.dns64.Store(old.dns64.Load())
	s.notices.Store(old.notices.Load())
	s.autoOpenedOn.Store(old.autoOpenedOn.Load())
	s.doubtedSince.Store(old.doubtedSince.Load())
	var kept []resolver.Route
	if s.opts.LocalNames {
		kept = old.LocalRoutes()
	}
	s.replaceLocalRoutes(old.LocalRoutes(), kept)
}

// Status returns the state as last checked.
func (s *Supervisor) Status() Status {
	status := *s.status.Load()
	if !s.portalOpen(&status) {
		status.PortalUntil = time.Time{}
	}
	status.VPN = s.vpn.Load()
	status.DNS64 = s.DNS64()
	if notices := s.notices.Load(); notices != nil {
		status.Notices = *notices
	}
	return status
}

// Trouble asks for a check soon. It is the resolver's Config.OnFailure.
func (s *Supervisor) Trouble() {
	select {
	case s.trouble <- struct{}{}:
	default:
	}
}

// Recheck asks for a check, unless there has just been one. It is for whoever needs the state to be current.
func (s *Supervisor) Recheck() {
	if s.elapsed()-time.Duration(s.checkedAt.Load()) >= maxRecheck {
		s.Trouble()
	}
}

// Run supervises until ctx ends. A change cuts short any check in progress.
func (s *Supervisor) Run(ctx context.Context) {
	changes := make(chan linkwatch.Change)
	var watching sync.WaitGroup
	defer watching.Wait()
	watching.Go(func() {
		s.opts.Watch(ctx, func(change linkwatch.Change) {
			select {
			case changes <- change:
			case <-ctx.Done():
			}
		})
	})
	for ctx.Err() == nil {
		period, end := context.WithCancel(ctx)
		var checking sync.WaitGroup
		checking.Go(func() { s.keepChecking(period) })
		select {
		case change := <-changes:
			s.opts.Log.Info(string(change) + "; starting afresh")
			s.forgetNetwork()
		case <-ctx.Done():
		}
		end()
		checking.Wait()
		if s.status.Load().State.Resolves() { // leaving a portal does not clear what it said
			s.noteSound()
		}
	}
}

func (s *Supervisor) elapsed() time.Duration { return s.opts.Resolver.Cache().Servers.Now() }

// noteSound puts what has been fetched so far beyond suspicion.
func (s *Supervisor) noteSound() { s.doubtedSince.Store(int64(s.elapsed())) }

func (s *Supervisor) forgetNetwork() {
	s.opts.DropConnections()
	s.opts.Resolver.NetworkChanged()
}

func (s *Supervisor) keepChecking(ctx context.Context) {
	doubted := false // the first failure has the network checked at once
	for wait := firstRecheck; ctx.Err() == nil; wait = min(wait*3/2, maxRecheck) {
		status := s.Check(ctx)
		switch {
		case (status.State == Online || status.State == VPN) && s.routesSettled():
			wait = firstRecheck
			s.awaitDoubt(ctx, doubted)
			doubted = true
		case status.State == Fallback:
			sleep(ctx, wait, nil)
		default:
			sleep(ctx, firstRecheck, nil)
			if !s.portalOpen(s.status.Load()) {
				sleep(ctx, wait-firstRecheck, s.trouble)
			}
		}
	}
}

// awaitDoubt returns when a lookup has failed, and that may be the network's fault.
func (s *Supervisor) awaitDoubt(ctx context.Context, doubtedBefore bool) {
	if !doubtedBefore {
		sleep(ctx, idleRecheck, s.trouble)
		return
	}
	checked, answers := time.Now(), s.publicAnswers()
	sleep(ctx, troublePause, nil)
	sleep(ctx, idleRecheck, s.trouble)
	for ctx.Err() == nil && time.Since(checked) < doubtPause && s.publicAnswers() != answers {
		answers = s.publicAnswers()
		sleep(ctx, troublePause, nil)
	}
}

func (s *Supervisor) publicAnswers() uint64 { return s.opts.Resolver.Stats().Public }

func sleep(ctx context.Context, d time.Duration, wake <-chan struct{}) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	case <-wake:
	}
}
