package resolver

import (
	"context"
	"maps"

	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

// epoch is the time spent on one network. Work begun in it ends with it.
type epoch struct {
	ctx context.Context
	end context.CancelFunc
}

func (r *Resolver) beginEpoch() (previous *epoch) {
	next := new(epoch)
	next.ctx, next.end = context.WithCancel(r.ctx)
	return r.epoch.Swap(next)
}

// NetworkChanged forgets backoffs, cached failures and bogus data, and starts the
// lookups in progress again. Call it after a change of network, a sleep or a step of the clock.
func (r *Resolver) NetworkChanged() {
	r.cache.Servers.Reset()
	r.upstream.NetworkChanged()
	r.nextPriming.Store(0)
	if r.client != nil {
		r.client.NetworkChanged()
	}
	r.cache.FlushFailures()
	r.beginEpoch().end()
}

// SetNetworkRoutes replaces the routes that come from the present network. They
// give way to Config.Routes for their zone, or for any above it but the root.
func (r *Resolver) SetNetworkRoutes(routes []Route) error {
	parsed, err := parseRoutes(routes)
	if err != nil {
		return err
	}
	r.changePolicy(func(p *policy) {
		maps.DeleteFunc(parsed, func(zone wire.Name, _ *delegation) bool {
			above := closest(p.configuredRoutes, zone)
			return above != "" && (above != wire.Root || zone == wire.Root)
		})
		maps.Copy(parsed, p.configuredRoutes)
		p.routes = parsed
	})
	return nil
}

// HasConfiguredRoute reports whether name falls under one of Config.Routes for a zone other than the root.
func (r *Resolver) HasConfiguredRoute(name wire.Name) bool {
	zone := closest(r.policy.Load().configuredRoutes, name)
	return zone != "" && zone != wire.Root
}

// IsForwarded reports whether name is put to another resolver, by any route: one for the root counts too.
func (r *Resolver) IsForwarded(name wire.Name) bool {
	route := r.policy.Load().route(name)
	return route != nil && route.Role == reply.Forwarder
}

// IsProvisional reports whether what is cached for name should not outlast
// this run: it falls under a route of the present network, other than for the root, or under SetInsecureZones.
func (r *Resolver) IsProvisional(name wire.Name) bool {
	p := r.policy.Load()
	route := p.route(name)
	routedByNetwork := route != nil && route.Name != wire.Root && p.configuredRoutes[route.Name] == nil
	return routedByNetwork || closest(p.temporary, name) != ""
}

// Validates reports whether name lies under a trust anchor, and under no negative one.
func (r *Resolver) Validates(name wire.Name) bool {
	return !r.cfg.NoValidation && r.policy.Load().AnchorFor(name) != ""
}
