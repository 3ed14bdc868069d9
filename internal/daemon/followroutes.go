package daemon

// Routes that depend on the network: those with a link, and forwards that name "system" as a server.

import (
	"context"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/resolver"
)

// refreshAgainAfter is the pause when the engine could not be replaced.
const refreshAgainAfter = 5 * time.Second

func isSystem(server string) bool { return strings.EqualFold(server, connectivity.SystemFallback) }

func forwardsToSystem(route resolver.Route) bool {
	return route.Forward && slices.ContainsFunc(route.Servers, isSystem)
}

func dependsOnNetwork(route resolver.Route) bool { return route.Link != "" || forwardsToSystem(route) }

// placeRoutes gives e the routes that hold on the present network.
func (b *resolverBuilder) placeRoutes(e *engine) {
	if slices.ContainsFunc(e.settings.Routes, dependsOnNetwork) {
		e.writtenRoutes = e.settings.Routes
		e.settings.Routes = b.uplink.routesNow(e.cfg, e.writtenRoutes)
		e.linksRead = make(chan struct{}, 1)
	}
}

// routesNow leaves out the routes whose link is down, and puts addresses in place of "system".
func (u *uplink) routesNow(cfg *config.Config, written []resolver.Route) (routes []resolver.Route) {
	links := u.links(cfg)
	for _, route := range written {
		if route.Link != "" && !sysdns.IsUp(route.Link) {
			continue
		}
		if forwardsToSystem(route) {
			route.Servers = replaceSystem(route.Servers, systemServers(links, route.Link))
			route.MayBeEmpty = true // the network may come later, and private names must not leak until then
		}
		routes = append(routes, route)
	}
	return routes
}

// systemServers returns those of one interface, or if that is empty the system's usual ones.
func systemServers(links []sysdns.Link, only string) (servers []string) {
	addrs := connectivity.SystemServers(links)
	if only != "" {
		addrs = nil
		if i := slices.IndexFunc(links, func(l sysdns.Link) bool { return l.Interface == only }); i >= 0 {
			addrs = links[i].Servers
		}
	}
	for _, addr := range addrs {
		servers = append(servers, addr.String())
	}
	return servers
}

func replaceSystem(configured, system []string) []string {
	others := slices.DeleteFunc(slices.Clone(configured), isSystem)
	missing := slices.DeleteFunc(slices.Clone(system), func(addr string) bool { return slices.Contains(others, addr) })
	return slices.Insert(others, slices.IndexFunc(configured, isSystem), missing...)
}

// followRoutes replaces e, which ends ctx, once other routes hold than those in use.
func (r *reloader) followRoutes(ctx context.Context, e *engine) {
	r.logRoutes(e)
	var again <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-e.linksRead:
		case <-again:
		}
		if !reflect.DeepEqual(r.uplink.routesNow(e.cfg, e.writtenRoutes), e.settings.Routes) {
			r.life.tryChange(func() { r.remake(e) })
			again = time.After(refreshAgainAfter)
		}
	}
}

func (r *reloader) logRoutes(e *engine) {
	for _, written := range e.writtenRoutes {
		i := slices.IndexFunc(e.settings.Routes, func(route resolver.Route) bool { return route.Zone == written.Zone })
		switch {
		case i < 0:
			r.log.Info("a zone is resolved as usual until its link is up", "zone", written.Zone, "link", written.Link)
		case len(e.settings.Routes[i].Servers) == 0:
			const why = "the system names no resolver other than this one"
			r.log.Warn(`"system" in forwards stands for no server now: ` + why)
		case forwardsToSystem(written):
			servers := strings.Join(e.settings.Routes[i].Servers, ", ")
			r.log.Info("forwarding to the system's resolvers", "servers", servers, "zone", written.Zone)
		}
	}
}

// remake keeps old's configuration: edits to the file wait for a reload.
func (r *reloader) remake(old *engine) {
	if r.board.engine.Load() != old {
		return
	}
	if err := r.switchTo(old.cfg); err != nil {
		r.log.Error("cannot bring stubs and forwards in step with the network", "error", err)
	}
}
