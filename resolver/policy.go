package resolver

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/roothints"
	"github.com/rootward/rootward/wire"
)

// policy is what can change while a resolver runs. It is replaced whole, and a task keeps the one it began with.
type policy struct {
	anchors          dnssec.Anchors
	temporary        map[wire.Name]bool // negative anchors from SetInsecureZones
	insecure         map[wire.Name]bool
	routes           map[wire.Name]*delegation
	configuredRoutes map[wire.Name]*delegation // routes has the network's too
	subnetZones      map[wire.Name]bool
}

func newPolicy(cfg *Config) (p *policy, err error) {
	p = &policy{}
	anchors := cfg.TrustAnchors
	if len(anchors) == 0 {
		anchors = roothints.Anchors()
	}
	p.anchors, err = dnssec.ParseAnchors(anchors)
	if err != nil {
		return nil, err
	}
	p.insecure, err = nameSet(cfg.InsecureZones)
	if err != nil {
		return nil, fmt.Errorf("insecure zone: %w", err)
	}
	p.subnetZones, err = nameSet(cfg.SubnetZones)
	if err != nil {
		return nil, fmt.Errorf("client-subnet zone: %w", err)
	}
	p.routes, err = parseRoutes(cfg.Routes)
	p.configuredRoutes = p.routes
	return p, err
}

func nameSet(texts []string) (map[wire.Name]bool, error) {
	set := map[wire.Name]bool{}
	for _, text := range texts {
		name, err := wire.ParseIDN(text)
		if err != nil {
			return nil, err
		}
		set[name] = true
	}
	return set, nil
}

// closest returns the deepest name in zones that contains name, or zero.
func closest[V bool | *delegation | cache.Entry](zones map[wire.Name]V, name wire.Name) wire.Name {
	if len(zones) > 0 {
		for zone := range name.Ancestors {
			if _, ok := zones[zone]; ok {
				return zone
			}
		}
	}
	return ""
}

// route returns the stub or forward that name falls under, or nil.
func (p *policy) route(name wire.Name) *delegation { return p.routes[closest(p.routes, name)] }

// AnchorFor returns the trust anchor that name is validated from, or zero if
// it is not validated. An anchor below a negative one turns validation on again.
func (p *policy) AnchorFor(name wire.Name) wire.Name {
	for zone := range name.Ancestors {
		if p.isNegativeAnchor(zone) {
			return ""
		}
		if _, ok := p.anchors[zone]; ok {
			return zone
		}
	}
	return ""
}

// isNegativeAnchor reports whether validation is turned off from zone down (RFC 7646).
func (p *policy) isNegativeAnchor(zone wire.Name) bool {
	if p.insecure[zone] || p.temporary[zone] {
		return true
	}
	route := p.routes[zone]
	return route != nil && route.insecure
}

// ceiling returns the highest zone whose cached proofs may speak for name, or
// zero if none may. A parent's denial must not shadow a private zone.
func (p *policy) ceiling(name wire.Name) wire.Name {
	anchor := p.AnchorFor(name)
	if route := p.route(name); route != nil && anchor != "" && route.Name.Below(anchor) {
		return route.Name
	}
	return anchor
}

// changePolicy installs an edited copy of the policy. The edit must replace any map that it changes.
func (r *Resolver) changePolicy(edit func(*policy)) {
	r.policyMu.Lock()
	defer r.policyMu.Unlock()
	next := *r.policy.Load()
	edit(&next)
	r.policy.Store(&next)
}

// CopyPolicy gives r the anchors, negative anchors and routes that other has now.
func (r *Resolver) CopyPolicy(other *Resolver) {
	r.changePolicy(func(p *policy) { *p = *other.policy.Load() })
}

// SetInsecureZones replaces the negative trust anchors that are in force besides
// Config.InsecureZones, and flushes what was cached under those that come or go.
func (r *Resolver) SetInsecureZones(zones []wire.Name) {
	var changed []cache.Selection
	r.changePolicy(func(p *policy) {
		old := p.temporary
		p.temporary = map[wire.Name]bool{}
		for _, zone := range zones {
			p.temporary[zone] = true
		}
		for _, zone := range slices.AppendSeq(slices.Clone(zones), maps.Keys(old)) {
			if old[zone] != p.temporary[zone] {
				changed = append(changed, cache.Selection{Name: zone, Subtree: true}, cache.Selection{Name: zone})
			}
		}
	})
	if changed != nil {
		r.beginEpoch().end() // or lookups in progress would store verdicts of the old policy
		r.cache.Flush(changed...)
	}
}

// AnchorAt returns the DS records of zone's trust anchor, if it has one.
func (p *policy) AnchorAt(zone wire.Name) (wire.Records, bool) {
	ds, ok := p.anchors[zone]
	return ds, ok
}

// HasRoute reports whether name falls under a route for a zone other than the root.
func (r *Resolver) HasRoute(name wire.Name) bool {
	route := r.policy.Load().route(name)
	return route != nil && route.Name != wire.Root
}

// Anchors returns the trust anchors in force.
func (r *Resolver) Anchors() dnssec.Anchors { return maps.Clone(r.policy.Load().anchors) }

// SetAnchors replaces the trust anchors, as after a key rollover, and has their zones' keys judged again.
// Where an anchor comes, goes or loses a key, everything that was cached under it goes too.
func (r *Resolver) SetAnchors(anchors dnssec.Anchors) {
	var outdated []cache.Selection
	r.changePolicy(func(p *policy) {
		for _, zone := range slices.AppendSeq(slices.Collect(maps.Keys(anchors)), maps.Keys(p.anchors)) {
			if !onlyGains(p.anchors[zone], anchors[zone]) {
				outdated = append(outdated, cache.Selection{Name: zone, Subtree: true}, cache.Selection{Name: zone})
			}
		}
		p.anchors = maps.Clone(anchors)
	})
	if outdated != nil {
		r.beginEpoch().end() // or lookups in progress would store verdicts of the old anchors
		r.cache.Flush(outdated...)
	}
	for zone := range anchors {
		r.cache.Delete(cache.Key{Name: zone, Type: wire.TypeDNSKEY})
	}
	r.cache.FlushFailures()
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

func (cfg *Config) clampTTL(ttl uint32) uint32 {
	return uint32(min(max(time.Duration(ttl)*time.Second, cfg.MinTTL), cfg.MaxTTL) / time.Second)
}
