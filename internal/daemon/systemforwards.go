package daemon

// Forwards that name "system", the network's own resolvers, as a server.

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/resolver"
)

// refreshAgainAfter is the pause when the engine could not be replaced.
const refreshAgainAfter = 5 * time.Second

func isSystem(server string) bool { return strings.EqualFold(server, connectivity.SystemFallback) }

func forwardsToSystem(route resolver.Route) bool {
	return route.Forward && slices.ContainsFunc(route.Servers, isSystem)
}

// expandSystem puts addresses in place of "system" in e's routes.
func (b *resolverBuilder) expandSystem(e *engine) {
	routes := e.settings.Routes
	if !slices.ContainsFunc(routes, forwardsToSystem) {
		return
	}
	e.systemServers = b.uplink.systemServers(e.cfg)
	for i, route := range routes {
		if forwardsToSystem(route) {
			routes[i].Servers = replaceSystem(route.Servers, e.systemServers)
			routes[i].MayBeEmpty = true // the network may come later, and private names must not leak until then
		}
	}
	e.linksRead = make(chan struct{}, 1)
}

func replaceSystem(configured, system []string) []string {
	others := slices.DeleteFunc(slices.Clone(configured), isSystem)
	missing := slices.DeleteFunc(slices.Clone(system), func(addr string) bool { return slices.Contains(others, addr) })
	return slices.Insert(others, slices.IndexFunc(configured, isSystem), missing...)
}

// noteLinksRead wakes followSystem, if it runs.
func (e *engine) noteLinksRead() {
	select {
	case e.linksRead <- struct{}{}:
	default:
	}
}

// followSystem replaces e, which ends ctx, once the network's resolvers are others than those in use.
func (r *reloader) followSystem(ctx context.Context, e *engine) {
	inUse := e.systemServers
	if len(inUse) == 0 {
		r.log.Warn(`"system" in forwards stands for no server now: the system names no resolver other than this one`)
	} else {
		r.log.Info("forwarding to the system's resolvers", "servers", strings.Join(inUse, ", "))
	}
	var again <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-e.linksRead:
		case <-again:
		}
		if !slices.Equal(r.uplink.systemServers(e.cfg), inUse) {
			r.life.tryChange(func() { r.remake(e) })
			again = time.After(refreshAgainAfter)
		}
	}
}

// remake keeps old's configuration: edits to the file wait for a reload.
func (r *reloader) remake(old *engine) {
	if r.board.engine.Load() != old {
		return
	}
	if err := r.switchTo(old.cfg); err != nil {
		r.log.Error("cannot move to the system's new resolvers", "error", err)
	}
}
