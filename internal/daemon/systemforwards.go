package daemon

// Forwards that name "system", the network's own resolvers, as a server.

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/server/listeners"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
)

// refreshAgainAfter is the pause when the engine could not be replaced.
const refreshAgainAfter = 5 * time.Second

func isSystem(server string) bool { return strings.EqualFold(server, connectivity.SystemFallback) }

func forwardsToSystem(route resolver.Route) bool {
	return route.Forward && slices.ContainsFunc(route.Servers, isSystem)
}

// systemServers leaves out both where we listen now and where cfg will have us listen.
func (d *Daemon) systemServers(cfg *config.Config) []string {
	return connectivity.SystemServers(d.opts.System, func(target transport.Target) bool {
		return d.listeners.Receives(target) || listeners.WouldReceive(cfg, target.Addr)
	})
}

// expandSystem puts addresses in place of "system" in e's routes, and has e replaced when they change.
func (d *Daemon) expandSystem(e *engine) {
	routes := e.settings.Routes
	if !slices.ContainsFunc(routes, forwardsToSystem) {
		return
	}
	servers := d.systemServers(e.cfg)
	for i, route := range routes {
		if forwardsToSystem(route) {
			routes[i].Servers = replaceSystem(route.Servers, servers)
			routes[i].MayBeEmpty = true // the network may come later, and private names must not leak until then
		}
	}
	e.linksRead = make(chan struct{}, 1)
	e.jobs = append(e.jobs, func(ctx context.Context) { d.followSystem(ctx, e, servers) })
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
func (d *Daemon) followSystem(ctx context.Context, e *engine, inUse []string) {
	if len(inUse) == 0 {
		d.log.Warn(`"system" in forwards stands for no server now: the system names no resolver other than this one`)
	} else {
		d.log.Info("forwarding to the system's resolvers", "servers", strings.Join(inUse, ", "))
	}
	var again <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-e.linksRead:
		case <-again:
		}
		if !slices.Equal(d.systemServers(e.cfg), inUse) {
			d.remakeEngine(e)
			again = time.After(refreshAgainAfter)
		}
	}
}

// remakeEngine keeps old's configuration: edits to the file wait for a reload.
func (d *Daemon) remakeEngine(old *engine) {
	// Do not wait: Stop holds the lock while it waits for us.
	locked := d.reloading.TryLock()
	if !locked {
		return
	}
	defer d.reloading.Unlock()
	if d.life.Err() != nil || d.engine.Load() != old {
		return
	}
	next, err := d.newEngine(old.cfg)
	if err == nil {
		err = d.open(next)
	}
	if err != nil {
		d.log.Error("cannot move to the system's new resolvers", "error", err)
		return
	}
	d.handOver(old, next)
}
