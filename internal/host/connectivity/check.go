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
	"github.com/rootward/rootward/internal/host/linkwatch"
	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const anchorAdvice = "the root's keys match no trust anchor: " +
	"correct dnssec.trust_anchors or upgrade Rootward, unless this network forges DNS"

// SystemFallback stands, in Options.Fallback, for the resolvers that the network handed out.
const SystemFallback = "system"

// Check finds out now how names can be resolved, and arranges it.
func (s *Supervisor) Check(ctx context.Context) Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.readLinks()
	if s.opts.OnLinksRead != nil {
		s.opts.OnLinksRead()
	}
	s.routeLocalNames(ctx, publicDNSUnavailable)
	if next := s.diagnose(ctx); ctx.Err() == nil {
		s.enter(next)
		s.routeLocalNames(ctx, publicDNSIn(next.State))
	}
	return s.Status()
}

// SystemServers returns the addresses that "system" stands for now: the network's resolvers, but for ourselves.
func SystemServers(system sysdns.System, isOurs func(transport.Target) bool) []string {
	return texts(serversOf(foreignLinks(system, isOurs)))
}

func foreignLinks(system sysdns.System, isOurs func(transport.Target) bool) []sysdns.Link {
	links := system.Links()
	for i := range links {
		links[i].Servers = slices.DeleteFunc(links[i].Servers, func(addr netip.Addr) bool { return isOurs(do53(addr)) })
	}
	return slices.DeleteFunc(links, func(l sysdns.Link) bool { return len(l.Servers) == 0 })
}

func (s *Supervisor) readLinks() {
	links := foreignLinks(s.opts.System, s.opts.IsOurs)
	s.links.StoreIfDifferent(&links)
	network := fmt.Sprint(linkwatch.Identity(), links)
	if s.network != "" && s.network != network {
		s.forgetLocalNames()
	}
	s.network = network
	if last := s.autoOpenedOn.Load(); last != nil && *last != s.network {
		s.autoOpenedOn.Store(nil)
	}
}

func do53(addr netip.Addr) transport.Target {
	return transport.Target{Addr: netip.AddrPortFrom(addr, transport.PortDo53)}
}

func (s *Supervisor) systemServers() []netip.Addr { return serversOf(*s.links.Load()) }

// serversOf returns the links' resolvers, each once.
func serversOf(links []sysdns.Link) (all []netip.Addr) {
	const most = 6
	for _, link := range links {
		for _, addr := range link.Servers {
			if !slices.Contains(all, addr) && len(all) < most {
				all = append(all, addr)
			}
		}
	}
	return all
}

func texts(addrs []netip.Addr) (all []string) {
	for _, addr := range addrs {
		all = append(all, addr.String())
	}
	return all
}

func (s *Supervisor) diagnose(ctx context.Context) Status {
	if i := slices.IndexFunc(s.opts.Settings.Routes, func(r resolver.Route) bool { return r.Zone == "." }); i >= 0 {
		const (
			working = "resolving through the configured servers"
			broken  = "the configured servers for the root give no answer that validates"
		)
		f := s.tryRoute(ctx, s.opts.Settings.Routes[i]) // the user's choice: no fallback stands in for it
		return s.describe(f, working, broken)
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
		if status.State == Online {
			status.State = Fallback
		}
		return status
	}
	return s.describe(direct, "", problem+", and no fallback in network.fallback gives answers that validate")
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

// chooseFallback returns the working servers of the first entry that has any. Anyone
// can replay an old signature, so those that are OutOfTime count only if none is Genuine.
func (s *Supervisor) chooseFallback(ctx context.Context) (via []string, best Finding) {
	for _, entry := range s.opts.Fallback {
		servers := []string{entry}
		if strings.EqualFold(entry, SystemFallback) {
			servers = texts(s.systemServers())
		}
		if working, f := s.tryServers(ctx, servers); f.Evidence >= UnknownKey && f.Evidence > best.Evidence {
			via, best = working, f
		}
		if best.Evidence == Genuine {
			break
		}
	}
	return via, best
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
		return Finding{Evidence: Silent}
	}
	defer r.Close()
	r.SetAnchors(s.opts.Resolver.Anchors())
	ctx, cancel := context.WithTimeout(ctx, 2*askTimeout)
	defer cancel()
	a := r.Lookup(ctx, resolver.Query{Question: wire.Question{Name: wire.Root, Type: wire.TypeSOA}})
	switch {
	case wire.Find(a.Records, wire.Root, wire.TypeSOA) != nil:
		return Finding{Evidence: Genuine}
	case a.Err != nil && a.Err.Code == wire.CodeNetwork:
		return Finding{Evidence: NoRoute}
	case keys.Load() != nil:
		if f := s.checker.judge(keys.Load()); f.Evidence == OutOfTime || f.Evidence == UnknownKey {
			return f
		}
	}
	return Finding{Evidence: Silent}
}

// enter stores a new status, and acts on it if it is a change.
func (s *Supervisor) enter(next Status) {
	old := s.status.Load()
	next.PortalUntil = s.portalDeadline(old, next.State)
	s.status.StoreIfDifferent(&next)
	unchanged := next.State == old.State && slices.Equal(next.Via, old.Via)
	startedWell := old.State == Starting && next.State == Online
	if !unchanged && !startedWell {
		s.actOnChange(old.State, next)
	}
	if next.State == Online {
		s.noteSound()
	}
}

// actOnChange logs a new state, and drops what was learnt in the old one and may not hold.
func (s *Supervisor) actOnChange(old State, next Status) {
	if next.State == Online {
		s.opts.Log.Info("the network works again: " + next.Detail)
	} else {
		s.opts.Log.Warn(next.Detail)
	}
	s.useRoutes(s.LocalRoutes())
	fellBack := next.State == Fallback && old != Fallback
	if old == Captive || fellBack {
		s.opts.Resolver.Cache().FlushUnproven(s.elapsed() - time.Duration(s.doubtedSince.Load()))
	}
	if next.State != Captive && next.State != Offline {
		s.forgetNetwork()
	}
}

// useRoutes gives the resolver these local routes, and the fallback of the present status.
func (s *Supervisor) useRoutes(local []resolver.Route) {
	routes := slices.Clone(local)
	if via := s.status.Load().Via; via != nil {
		routes = append(routes, s.fallbackRoute(via...))
	}
	if err := s.opts.Resolver.SetNetworkRoutes(routes); err != nil {
		s.opts.Log.Warn("cannot use the network's resolvers", "error", err)
	}
	s.localRoutes.Store(&local) // last, so that no packed reply is left from the resolver's old routes
}
