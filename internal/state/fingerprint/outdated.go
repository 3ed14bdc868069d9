package fingerprint

import (
	"reflect"
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// Outdated is the cache entries that a change of settings may have made wrong.
type Outdated struct {
	everything bool
	zones      []cache.Selection
}

// Compare returns what is outdated when the settings change from was to now.
func Compare(was, now Settings) Outdated {
	a, b := was.summary(), now.summary()
	zones := slices.Concat(
		zonesOnlyIn(a, b),
		zonesOnlyIn(b, a),
		zonesWithOtherCAs(was.Resolver.Routes, now.Resolver.Routes),
	)
	if !reflect.DeepEqual(a.global(), b.global()) || slices.Contains(zones, ".") {
		return Outdated{everything: true}
	}
	var outdated Outdated
	for _, zone := range zones {
		outdated.zones = append(outdated.zones, cache.Selection{Name: wire.MustName(zone), Subtree: true})
	}
	return outdated
}

// Any reports whether anything is outdated.
func (o Outdated) Any() bool { return o.everything || o.zones != nil }

// RemoveFrom removes the entries from c.
func (o Outdated) RemoveFrom(c *cache.Cache) {
	switch {
	case o.everything:
		c.Clear()
	case o.zones != nil:
		c.Flush(o.zones...)
	}
}

// global returns only the settings that every entry depends on.
func (s summary) global() summary {
	s.Routes = nil // this and the next two concern only their own zones
	s.Insecure = nil
	s.Subnet = nil
	s.MaxTTL = 0 // a change needs nothing removed
	return s
}

// zonesOnlyIn returns the zones for which one has a setting that other lacks.
func zonesOnlyIn(one, other summary) (zones []string) {
	for _, route := range one.Routes {
		same := func(r routeKey) bool { return reflect.DeepEqual(r, route) }
		if !slices.ContainsFunc(other.Routes, same) {
			zones = append(zones, route.Zone)
		}
	}
	return slices.Concat(zones, without(one.Insecure, other.Insecure), without(one.Subnet, other.Subnet))
}

func without(zones, others []string) []string {
	return slices.DeleteFunc(slices.Clone(zones), func(zone string) bool { return slices.Contains(others, zone) })
}

// zonesWithOtherCAs returns the zones whose servers are now held to other certificate authorities.
func zonesWithOtherCAs(was, now []resolver.Route) (zones []string) {
	for _, a := range was {
		changed := func(b resolver.Route) bool { return a.Zone == b.Zone && !a.Roots.Equal(b.Roots) }
		if slices.ContainsFunc(now, changed) {
			zones = append(zones, a.Zone)
		}
	}
	return zones
}
