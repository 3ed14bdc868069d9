package resolver

// What can be changed while a resolver runs, and asked about it.

import (
	"maps"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

// NetworkChanged forgets backoffs, cached failures and bogus data, and starts the
// lookups in progress again. Call it after a change of network, a sleep or a step of the clock.
func (r *Resolver) NetworkChanged() {
	r.store.Cache.Servers.Reset()
	r.upstream.NetworkChanged()
	r.primer.NetworkChanged()
	if r.client != nil {
		r.client.NetworkChanged()
	}
	r.store.Cache.FlushFailures()
	r.surroundings.restartWork()
}

// SetNetworkRoutes replaces the routes that come from the present network. They
// give way to Config.Routes for their zone, or for any above it but the root. If they differ from the last,
// the lookups in progress start again. Flushing what the old servers have said is up to the caller.
func (r *Resolver) SetNetworkRoutes(routes []Route) error {
	parsed, err := parseRoutes(routes)
	if err != nil {
		return err
	}
	r.surroundings.change(func(p *policy.Policy) *policy.Policy { return p.WithNetworkRoutes(parsed) })
	return nil
}

// CopyPolicy gives r the anchors, negative anchors and routes that other has now.
func (r *Resolver) CopyPolicy(other *Resolver) {
	r.surroundings.change(func(*policy.Policy) *policy.Policy { return other.surroundings.policy() })
}

// SetInsecureZones replaces the negative trust anchors that are in force besides
// Config.InsecureZones, and flushes what was cached under those that come or go.
func (r *Resolver) SetInsecureZones(zones []wire.Name) {
	var changed []wire.Name
	r.surroundings.change(func(p *policy.Policy) (next *policy.Policy) {
		next, changed = p.WithInsecureZones(zones)
		return next
	})
	r.dropVerdicts(changed)
}

// SetAnchors replaces the trust anchors, as after a key rollover, and has their zones' keys judged again.
// Where an anchor comes, goes or loses a key, everything that was cached under it goes too.
func (r *Resolver) SetAnchors(anchors dnssec.Anchors) {
	var outdated []wire.Name
	r.surroundings.change(func(p *policy.Policy) (next *policy.Policy) {
		next, outdated = p.WithAnchors(anchors)
		return next
	})
	r.dropVerdicts(outdated)
	for zone := range anchors {
		r.store.Cache.Delete(cache.Key{Name: zone, Type: wire.TypeDNSKEY})
	}
	r.store.Cache.FlushFailures()
}

// dropVerdicts removes what is cached under zones that are validated in another way from now on.
func (r *Resolver) dropVerdicts(zones []wire.Name) {
	if len(zones) == 0 {
		return
	}
	r.surroundings.restartWork() // or lookups in progress would store verdicts of the old policy
	var outdated []cache.Selection
	for _, zone := range zones {
		outdated = append(outdated, cache.Selection{Name: zone, Subtree: true}, cache.Selection{Name: zone})
	}
	r.store.Cache.Flush(outdated...)
}

// Anchors returns the trust anchors in force.
func (r *Resolver) Anchors() dnssec.Anchors { return maps.Clone(r.surroundings.policy().Anchors()) }

// Validates reports whether name lies under a trust anchor, and under no negative one.
func (r *Resolver) Validates(name wire.Name) bool {
	return !r.store.NoValidation && r.surroundings.policy().AnchorFor(name) != ""
}

// HasRoute reports whether name falls under a route for a zone other than the root.
func (r *Resolver) HasRoute(name wire.Name) bool { return r.surroundings.policy().HasRoute(name) }

// HasConfiguredRoute reports whether name falls under one of Config.Routes for a zone other than the root.
func (r *Resolver) HasConfiguredRoute(name wire.Name) bool {
	return r.surroundings.policy().HasConfiguredRoute(name)
}

// IsForwarded reports whether name is put to another resolver, by any route: one for the root counts too.
func (r *Resolver) IsForwarded(name wire.Name) bool {
	route := r.surroundings.policy().Route(name)
	return route != nil && route.Role == reply.Forwarder
}

// IsProvisional reports whether what is cached for name should not outlast
// this run: it falls under a route of the present network, other than for the root, or under SetInsecureZones.
func (r *Resolver) IsProvisional(name wire.Name) bool {
	return r.surroundings.policy().IsProvisional(name)
}
