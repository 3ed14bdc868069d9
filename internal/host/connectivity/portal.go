package connectivity

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const (
	// DefaultPortal is how long a portal stays open unless that is said.
	DefaultPortal = 5 * time.Minute
	// MaxPortal is the longest that may be said.
	MaxPortal = time.Hour

	portalTTL = 5 // seconds
)

// Values of Options.Portal.
const (
	portalOff  = "off"
	portalAuto = "auto"
)

// isConnectivityCheck reports whether operating systems or browsers fetch the name to find a sign-in page.
func isConnectivityCheck(name wire.Name) bool {
	return name == wire.MustName("fedoraproject.org") || withinAny(name,
		"captive.apple.com", "www.msftconnecttest.com", "ipv6.msftconnecttest.com", "msftncsi.com",
		"connectivitycheck.gstatic.com", "connectivitycheck.android.com", "clients3.google.com", "www.gstatic.com",
		"play.googleapis.com", "connectivitycheck.platform.hicloud.com", "connectivitycheck.grapheneos.network",
		"detectportal.firefox.com", "firefox-portal-detection.com",
		"nmcheck.gnome.org", "connectivity-check.ubuntu.com", "network-test.debian.org",
		"networkcheck.kde.org", "ping.archlinux.org", "conncheck.opensuse.org", "neverssl.com")
}

func (s *Supervisor) portalOpen(status *Status) bool {
	left := status.PortalUntil.Sub(s.opts.Settings.Now().Round(0))
	return left > 0 && left <= MaxPortal
}

// portalDeadline keeps a portal open while the network and its state stay the same.
// Under "auto" it opens one, once for each network on which nothing validates.
func (s *Supervisor) portalDeadline(old *Status, next State) time.Time {
	stillShut := next.mayHidePortal() && old.State.mayHidePortal()
	if s.portalOpen(old) && (stillShut || (next == old.State && s.network == s.openedOn)) {
		return old.PortalUntil
	}
	if next == Captive && s.opts.Portal == portalAuto && s.autoOpenedOn.Load() == nil && s.systemServers() != nil {
		s.autoOpenedOn.Store(new(s.network))
		return s.openPortal(next, DefaultPortal)
	}
	return time.Time{}
}

func (s *Supervisor) openPortal(state State, d time.Duration) time.Time {
	if !state.Resolves() {
		s.opts.Log.Warn("until the root validates, every name goes to the network's resolver unchecked", "for", d)
	} else {
		s.opts.Log.Warn("names that are unsigned or do not exist go to the network's resolver", "for", d)
	}
	s.openedOn = s.network
	return s.opts.Settings.Now().Round(0).Add(d)
}

// OpenPortal passes names to the network's resolver for a time, up to MaxPortal:
// every name if nothing validates, and otherwise those for which no signed records exist.
func (s *Supervisor) OpenPortal(ctx context.Context, d time.Duration) (Status, error) {
	s.Check(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	status := *s.status.Load()
	switch t := s.vpn.Load(); {
	case t != nil:
		return status, errors.New(vpnName(t.Link) + " has every name; take it down to reach a sign-in page")
	case !status.State.mayHidePortal() && !status.State.Resolves():
		return status, errors.New("this is no portal to get past: " + status.Detail)
	case s.systemServers() == nil:
		const reason = "the network has handed out no resolver to pass names to"
		return status, errors.New("there is no portal to get past: " + reason)
	}
	status.PortalUntil = s.openPortal(status.State, d)
	s.status.Store(&status)
	s.Trouble()
	return status, nil
}

// mayPassThrough is false under the user's own routes, which may be promised encryption and which no portal needs.
func (s *Supervisor) mayPassThrough(name wire.Name) bool {
	return s.vpn.Load() == nil && s.systemServers() != nil && !s.opts.Resolver.HasConfiguredRoute(name)
}

// portalServers returns those of the link that claims name, or else those of every link that is no VPN.
func (s *Supervisor) portalServers(name wire.Name) (servers []transport.Target) {
	links := *s.links.Load()
	for _, link := range links {
		if claims(link, name) {
			return targetsOf(link)
		}
	}
	chosen := slices.DeleteFunc(general(links), isVPN)
	if len(chosen) == 0 {
		chosen = general(links)
	}
	for _, link := range chosen {
		servers = append(servers, targetsOf(link)...)
	}
	return servers
}

// PassThrough implements server.Network. Nothing of the answer is kept.
func (s *Supervisor) PassThrough(ctx context.Context, q wire.Question) resolver.Answer {
	if s.status.Load().State.mayHidePortal() {
		s.Trouble() // so that it stops as soon as the root validates
	}
	ctx, cancel := context.WithTimeout(ctx, resolver.ReplyWithin)
	defer cancel()
	for _, to := range s.portalServers(q.Name) {
		if a, ok := s.passTo(ctx, to, q); ok {
			return a
		}
	}
	const problem = "the network's resolver, to which names go to get past a portal, gave no answer"
	err := wire.Errorf(wire.CodeNetwork, problem)
	return resolver.Answer{Rcode: wire.ServFail, Security: wire.Indeterminate, Err: err}
}

func (s *Supervisor) passTo(ctx context.Context, to transport.Target, q wire.Question) (resolver.Answer, bool) {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	query := wire.Message{Flags: wire.RD, Question: q} // without EDNS, as plainly as a stub would ask
	m, err := exchange(ctx, s.opts.Settings.Exchanger, to, query)
	if err != nil {
		return resolver.Answer{}, false
	}
	if m.Rcode != wire.NoError && m.Rcode != wire.NXDomain {
		return resolver.Answer{}, false
	}
	for _, section := range [][]wire.RRset{m.Answer, m.Authority} {
		for i := range section {
			section[i].TTL = portalTTL
		}
	}
	const notice = "unchecked, from the network's resolver %s, to get past a captive portal"
	return resolver.Answer{
		Rcode:     m.Rcode,
		Records:   m.Answer,
		Authority: m.Authority,
		TTL:       portalTTL,
		Err:       wire.Errorf(wire.CodeOther, notice, to.Addr.Addr()),
	}, true
}
