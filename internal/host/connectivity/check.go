package connectivity

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

const anchorAdvice = "the root's keys match no trust anchor: " +
	"correct dnssec.trust_anchors or upgrade Rootward, unless this network forges DNS"

// ipv4Only is the name by which programs learn the prefix of DNS64.
const ipv4Only = "ipv4only.arpa"

// SystemFallback stands, in Options.Fallback, for the resolvers that the network handed out.
const SystemFallback = "system"

// Check finds out now how names can be resolved, and arranges it.
func (s *Supervisor) Check(ctx context.Context) Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.checkedAt.Store(int64(s.elapsed()))
	s.readLinks()
	if s.opts.OnLinksRead != nil {
		s.opts.OnLinksRead()
	}
	s.routeLocalNames(ctx, publicDNSUnavailable)
	if next := s.diagnose(ctx); ctx.Err() == nil {
		s.enter(next)
		s.routeLocalNames(ctx, publicDNSIn(next.State))
		s.findDNS64(ctx)
		s.publishNotices()
	}
	return s.Status()
}

// findDNS64 takes over the work of a resolver that gave IPv4-only sites addresses, on a network without IPv4.
func (s *Supervisor) findDNS64(ctx context.Context) {
	if s.opts.FindDNS64 == nil {
		return
	}
	prefix, answered := s.opts.FindDNS64(ctx)
	s.awaitsDNS64 = !answered
	if ctx.Err() != nil || prefix == s.DNS64() {
		return
	}
	if prefix.IsValid() {
		s.opts.Log.Info("this network has only IPv6; giving IPv4-only sites addresses as it does", "prefix", prefix)
	}
	s.dns64.Store(&prefix)
	s.useRoutes(s.LocalRoutes())
}

// DNS64 implements server.Network.
func (s *Supervisor) DNS64() netip.Prefix { return *s.dns64.Load() }

// configuredRoot returns the owner's route for every name, or nil.
func (s *Supervisor) configuredRoot() *resolver.Route {
	routes := s.opts.Settings.Routes
	if i := slices.IndexFunc(routes, func(r resolver.Route) bool { return r.Zone == "." }); i >= 0 {
		return &routes[i]
	}
	return nil
}

func (s *Supervisor) diagnose(ctx context.Context) Status {
	if t := s.vpn.Load(); t != nil {
		return s.diagnoseVPN(ctx, t)
	}
	if route := s.configuredRoot(); route != nil {
		f := s.tryRoute(ctx, *route) // the user's choice: no fallback stands in for it
		broken := "the configured servers for the root give no answer that validates: " + f.Cause
		status := s.describe(f, "resolving through the configured servers", broken)
		status.pathLied = f.Evidence == Impostor
		return status
	}
	direct := s.checker.Roots(ctx, RootAddresses(&s.opts.Settings), wire.UDP)
	if direct.Evidence == Genuine {
		return s.describe(direct, "resolving from the root servers", "")
	}
	return s.diagnoseFallback(ctx, direct)
}

// diagnoseFallback looks for another way, once asking the root servers directly has failed.
func (s *Supervisor) diagnoseFallback(ctx context.Context, direct Finding) Status {
	problem := rootProblem(direct.Evidence)
	via, f := s.chooseFallback(ctx)
	if f.Evidence == UnknownKey && direct.Evidence < UnknownKey {
		return s.describe(f, "", "")
	}
	if f.Evidence >= OutOfTime && f.Evidence > direct.Evidence {
		servers := strings.Join(via, ", ")
		working := fmt.Sprintf("%s; resolving through %s instead, and still validating", problem, servers)
		status := s.describe(f, working, "")
		status.Via = via
		status.pathLied = direct.Evidence >= Impostor
		if status.State == Online {
			status.State = Fallback
		}
		return status
	}
	worst := direct
	if direct.Evidence == Silent && f.Evidence == Impostor {
		worst = f
	} else if direct.Evidence == Silent {
		problem = "the root servers do not answer"
	}
	status := s.describe(worst, "", problem+", and no fallback in network.fallback gives answers that validate")
	usedFallback := s.status.Load().Via != nil
	status.pathLied = direct.Evidence >= Impostor || (usedFallback && f.Evidence == Impostor)
	return status
}

// rootProblem says why the root servers cannot be used.
func rootProblem(e Evidence) string {
	switch e {
	case NoRoute:
		return "this machine has no route to the root servers"
	case Impostor:
		return "this network intercepts DNS: something other than the root servers answers on their addresses"
	case UnknownKey:
		return "the root's keys match no trust anchor: the anchors are out of date, or this network forges DNS"
	case OutOfTime:
		return "this network replays DNS: the root servers' addresses give signatures that are out of date"
	}
	return "this network blocks DNS to the root servers (port 53)"
}

// describe turns a finding into a status. Its detail is working if all is well, and broken if nothing validates.
func (s *Supervisor) describe(f Finding, working, broken string) Status {
	switch f.Evidence {
	case Genuine:
		return Status{State: Online, Detail: working}
	case OutOfTime:
		return Status{State: WrongClock, Detail: ClockAdvice(f, s.opts.Settings.Now())}
	case UnknownKey:
		return Status{State: WrongAnchor, Detail: anchorAdvice}
	case NoRoute:
		return Status{State: Offline, Detail: "there is no network; known names are answered from the cache"}
	case Silent:
		return Status{State: Unreachable, Detail: broken}
	}
	return Status{State: Captive, Detail: broken + "; if it has a sign-in page, run \"rootward portal\""}
}

// ClockAdvice explains an OutOfTime finding.
func ClockAdvice(f Finding, now time.Time) string {
	const format = "this machine's clock is wrong: it says %s, " +
		"but the root zone's signatures are for %s to %s; set the clock"
	date := func(t time.Time) string { return t.UTC().Format(time.DateOnly) }
	return fmt.Sprintf(format, date(now), date(f.From), date(f.Until))
}

// chooseFallback returns the most telling finding, and the servers of the first entry that gave it. Anyone
// can replay an old signature, so those that are OutOfTime count only if none is Genuine.
func (s *Supervisor) chooseFallback(ctx context.Context) (via []string, best Finding) {
	for _, servers := range s.fallbacks() {
		if working, f := s.tryServers(ctx, servers); f.Evidence > best.Evidence {
			via, best = working, f
		}
		if best.Evidence == Genuine {
			break
		}
	}
	return via, best
}

// fallbacks has each link's resolvers apart, so that a later link sees no name while an earlier one works.
func (s *Supervisor) fallbacks() (all [][]string) {
	for _, entry := range s.opts.Fallback {
		if !strings.EqualFold(entry, SystemFallback) {
			all = append(all, []string{entry})
			continue
		}
		for _, link := range general(*s.links.Load()) {
			all = append(all, texts(serversOf([]sysdns.Link{link})))
		}
	}
	return all
}

// tryServers returns the best finding of any of the servers, and those that gave it.
func (s *Supervisor) tryServers(ctx context.Context, servers []string) (via []string, best Finding) {
	findings := make([]chan Finding, len(servers))
	for i, server := range servers {
		findings[i] = make(chan Finding, 1)
		go func() { findings[i] <- s.tryRoute(ctx, s.fallbackRoute(server)) }()
	}
	for i, server := range servers {
		f := <-findings[i]
		if f.Evidence > best.Evidence {
			via, best = []string{server}, f
		} else if f.Evidence == best.Evidence {
			via = append(via, server)
		}
	}
	return via, best
}

func (s *Supervisor) fallbackRoute(servers ...string) resolver.Route {
	return resolver.Route{Zone: ".", Servers: servers, Forward: true, Bootstrap: texts(s.systemServers())}
}

// tryRoute asks for the root's SOA through a resolver of its own, which a server that strips signatures cannot satisfy.
func (s *Supervisor) tryRoute(ctx context.Context, route resolver.Route) Finding {
	var keys atomic.Pointer[wire.RRset]
	r, err := resolver.New(resolver.Config{
		Routes:       []resolver.Route{route},
		RootHints:    s.opts.Settings.RootHints,
		NoValidation: s.checker.Anchor() == nil,
		NoProbing:    true,
		Exchanger:    s.opts.Settings.Exchanger,
		Now:          s.opts.Settings.Now,
		Cache:        cache.New(cache.Config{Size: cache.MinSize, Now: s.opts.Settings.Now}),
		OnAnchorKeys: func(set wire.RRset) { keys.Store(&set) },
	})
	if err != nil {
		return Finding{Evidence: Silent, Cause: err.Error()}
	}
	defer r.Close()
	r.SetAnchors(s.opts.Resolver.Anchors())
	ctx, cancel := context.WithTimeout(ctx, 2*askTimeout)
	defer cancel()
	q := resolver.Query{Question: wire.Question{Name: wire.Root, Type: wire.TypeSOA}}
	a := r.Lookup(ctx, q)
	switch {
	case wire.Find(a.Records, wire.Root, wire.TypeSOA) != nil:
		return Finding{Evidence: Genuine}
	case a.Err != nil && a.Err.Code == wire.CodeNetwork:
		return Finding{Evidence: NoRoute}
	case keys.Load() != nil:
		q.CheckingDisabled = true
		soa := wire.Find(r.Lookup(ctx, q).Records, wire.Root, wire.TypeSOA)
		if f := s.checker.judge(keys.Load(), soa); f.Evidence == OutOfTime || f.Evidence == UnknownKey {
			return f
		}
	}
	if a.Rcode != wire.ServFail {
		return Finding{Evidence: Impostor, Cause: "the root is said to have no SOA record"}
	}
	if a.Security == wire.Bogus {
		return Finding{Evidence: Impostor, Cause: a.Err.Text}
	}
	return Finding{Evidence: Silent, Cause: a.Err.Text}
}

// enter stores a new status, and acts on it if it is a change.
func (s *Supervisor) enter(next Status) {
	old := s.status.Load()
	next.PortalUntil = s.portalDeadline(old, next.State)
	next.pathLied = next.pathLied || (old.pathLied && old.State == Captive && next.State == Captive)
	s.status.StoreIfDifferent(&next)
	unchanged := next.State == old.State && slices.Equal(next.Via, old.Via)
	unchanged = unchanged && (next.State != VPN || next.Detail == old.Detail)
	startedWell := old.State == Starting && next.State == Online
	if !unchanged && !startedWell {
		s.actOnChange(old, next)
	}
	if next.State == Online {
		s.noteSound()
	}
}

// actOnChange logs a new state, and drops what was learnt in the old one and may not hold.
func (s *Supervisor) actOnChange(old *Status, next Status) {
	switch {
	case next.State == Online:
		s.opts.Log.Info("the network works again: " + next.Detail)
	case next.State == VPN && s.vpn.Load().Signatures == Passed:
		s.opts.Log.Info(next.Detail)
	default:
		s.opts.Log.Warn(next.Detail)
	}
	s.useRoutes(s.LocalRoutes())
	leftPortal, fellBack := old.State == Captive, next.State == Fallback && old.State != Fallback
	if leftPortal {
		s.forgetLocalNames()
	}
	if (leftPortal && old.pathLied) || (fellBack && next.pathLied) {
		s.opts.Resolver.Cache().FlushUnproven(s.elapsed() - time.Duration(s.doubtedSince.Load()))
	}
	if !next.State.mayHidePortal() && next.State != Offline {
		s.forgetNetwork()
	}
}

// useRoutes gives the resolver these local routes, and the VPN or the fallback that is the way to all other names.
func (s *Supervisor) useRoutes(local []resolver.Route) {
	routes := slices.Clone(local)
	if t := s.vpn.Load(); t != nil {
		routes = append(routes, t.route())
	} else if via := s.status.Load().Via; via != nil {
		routes = append(routes, s.fallbackRoute(via...))
	}
	if servers := texts(s.systemServers()); s.DNS64().IsValid() && servers != nil { // RFC 8880 §7.1
		routes = append(routes, resolver.Route{Zone: ipv4Only, Servers: servers, Forward: true, Insecure: true})
	}
	if err := s.opts.Resolver.SetNetworkRoutes(routes); err != nil {
		s.opts.Log.Warn("cannot use the network's resolvers", "error", err)
	}
	s.localRoutes.Store(&local) // last, so that no packed reply is left from the resolver's old routes
}
