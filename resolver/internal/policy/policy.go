// Package policy says, for any name, which servers are asked, which trust anchor it is validated from, and whether
// its servers are told the client's subnet. A Policy never changes: each change makes a copy, so that a lookup
// can keep to the one that it began with.
package policy

import (
	"maps"
	"slices"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/wire"
)

// Settings is what a Policy starts from.
type Settings struct {
	Anchors dnssec.Anchors
	// InsecureZones are negative trust anchors (RFC 7646).
	InsecureZones Zones
	// SubnetZones are those whose servers are told the client's subnet (RFC 7871).
	SubnetZones Zones
	// WholeNameZones are those whose servers are asked without minimisation.
	WholeNameZones Zones
	Routes         Routes
}

// Zones is a set of zones.
type Zones map[wire.Name]bool

// Contain reports whether name lies within any of the zones.
func (z Zones) Contain(name wire.Name) bool { return z[Closest(z, name)] }

// Closest returns the deepest of zones that contains name, or zero.
func Closest[V any](zones map[wire.Name]V, name wire.Name) wire.Name {
	if len(zones) == 0 {
		return ""
	}
	for zone := range name.Ancestors {
		if _, ok := zones[zone]; ok {
			return zone
		}
	}
	return ""
}

// Policy is safe for concurrent use.
type Policy struct {
	settings Settings
	// routes are those of the settings, and those of the present network.
	routes Routes
	// temporary are the negative trust anchors besides those of the settings.
	temporary Zones

	private       *Private
	bootstrapping bool
	bypassed      wire.Name
}

// New returns the policy of some settings.
func New(settings Settings) *Policy { return &Policy{settings: settings, routes: settings.Routes} }

// Anchors returns the trust anchors, which must not be changed.
func (p *Policy) Anchors() dnssec.Anchors { return p.settings.Anchors }

// Minimises reports whether the servers of zone are shown as little of a name as they need.
func (p *Policy) Minimises(zone wire.Name) bool { return !p.settings.WholeNameZones.Contain(zone) }

// AnchorAt returns the DS records of zone's trust anchor, if it has one.
func (p *Policy) AnchorAt(zone wire.Name) (wire.Records, bool) {
	ds, ok := p.settings.Anchors[zone]
	return ds, ok
}

// AnchorFor returns the trust anchor that name is validated from, or zero if
// it is not validated. An anchor below a negative one turns validation on again.
func (p *Policy) AnchorFor(name wire.Name) wire.Name {
	for zone := range name.Ancestors {
		if p.isNegativeAnchor(zone) {
			return ""
		}
		if _, ok := p.settings.Anchors[zone]; ok {
			return zone
		}
	}
	return ""
}

func (p *Policy) isNegativeAnchor(zone wire.Name) bool {
	if p.settings.InsecureZones[zone] || p.temporary[zone] {
		return true
	}
	route := p.routeAt(zone)
	return route != nil && route.Insecure
}

// Ceiling returns the highest zone whose cached proofs may speak for name, or
// zero if none may. A parent's denial must not shadow a private zone.
func (p *Policy) Ceiling(name wire.Name) wire.Name {
	anchor := p.AnchorFor(name)
	if route := p.Route(name); route != nil && route.Name.Below(anchor) {
		return route.Name
	}
	return anchor
}

// IsProvisional reports whether what is cached for name should not outlast this run: it falls under a route
// of the present network, other than for the root, or under a temporary negative anchor.
func (p *Policy) IsProvisional(name wire.Name) bool {
	routedByNetwork := p.HasRoute(name) && p.settings.Routes[p.Route(name).Name] == nil
	return routedByNetwork || p.temporary.Contain(name)
}

// WithInsecureZones returns p with other temporary negative anchors, and the zones that come or go.
func (p *Policy) WithInsecureZones(zones []wire.Name) (next *Policy, changed []wire.Name) {
	next = new(*p)
	next.temporary = Zones{}
	for _, zone := range zones {
		next.temporary[zone] = true
		if !p.temporary[zone] {
			changed = append(changed, zone)
		}
	}
	for zone := range p.temporary {
		if !next.temporary[zone] {
			changed = append(changed, zone)
		}
	}
	return next, changed
}

// WithAnchors returns p with other trust anchors, and the zones whose anchor comes, goes or loses a key.
func (p *Policy) WithAnchors(anchors dnssec.Anchors) (next *Policy, outdated []wire.Name) {
	next = new(*p)
	next.settings.Anchors = maps.Clone(anchors)
	for _, zone := range slices.AppendSeq(slices.Collect(maps.Keys(anchors)), maps.Keys(p.Anchors())) {
		if !onlyGains(p.Anchors()[zone], anchors[zone]) {
			outdated = append(outdated, zone)
		}
	}
	return next, outdated
}

// onlyGains reports whether a zone had an anchor, and still has each of its keys.
func onlyGains(before, after wire.Records) bool {
	for ds := range before.All {
		if !after.Contains(ds) {
			return false
		}
	}
	return len(before) > 0
}
