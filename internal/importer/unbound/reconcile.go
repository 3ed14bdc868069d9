package unbound

// Local zones and routes meet differently in the two resolvers. A local zone hides Unbound's stubs and forwards
// below it, but not Rootward's. And only a route opens one of Rootward's built-in zones, or part of a local domain.

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/specialuse"
	"github.com/rootward/rootward/wire"
)

// builtInZones is the names that Rootward answers itself, unless they have a route.
type builtInZones struct{ special *local.Special }

func newBuiltInZones() builtInZones {
	return builtInZones{local.NewSpecial(func(wire.Name) bool { return false })}
}

func (b builtInZones) hold(name wire.Name) bool {
	return b.special.Answer(wire.Question{Name: name, Type: wire.TypeSOA}, netip.Addr{}) != nil
}

// openZones gives the transparent zones that need one a route of their own.
func (im *importer) openZones(zones []localZone) {
	builtIn := newBuiltInZones()
	opened := map[wire.Name]bool{wire.MustName("local"): true} // Unbound has no zone for it
	if im.server.toggle("unblock-lan-zones").value == yes {
		for _, name := range []wire.Name{wire.MustName("in-addr.arpa"), wire.MustName("ip6.arpa")} {
			opened[name] = true
			im.copyRoute(name)
		}
	}
	for _, zone := range zones {
		if treatment, _ := treatmentOf(zone.kind); treatment != draft.Resolved {
			continue
		}
		opened[zone.name] = true
		if im.needsOwnRoute(zone.name) || builtIn.hold(zone.name) {
			im.copyRoute(zone.name)
		}
	}
	for _, route := range im.draft.Routes() {
		if builtIn.hold(route.Zone) && !isWithin(route.Zone, opened) {
			im.draft.Note(route.At,
				"Unbound may have answered %s itself, for want of nodefault; Rootward asks these servers",
				route.Zone)
		}
	}
}

// needsOwnRoute reports whether a transparent zone lies in a local domain, or in a route that will be dropped.
func (im *importer) needsOwnRoute(zone wire.Name) bool {
	domain, route := im.draft.Names.Enclosing(zone.Parent()), im.draft.RouteAbove(zone)
	if domain == nil || domain.Treatment == draft.Resolved || route == nil {
		return false
	}
	return domain.Treatment == draft.Absent || route.Zone != wire.Root
}

// copyRoute gives a zone that has no route the nearest one above it. The root's servers are no stub for another zone.
func (im *importer) copyRoute(zone wire.Name) {
	above := im.draft.RouteAbove(zone)
	if above == nil || im.draft.IsRouted(zone) {
		return
	}
	if above.Kind == draft.Forward || above.Zone != wire.Root {
		im.draft.RouteLike(zone, above.Zone)
	}
}

func isWithin(name wire.Name, zones map[wire.Name]bool) bool {
	for above := range name.Ancestors {
		if zones[above] {
			return true
		}
	}
	return false
}

// dropHiddenRoutes leaves out the routes that a local zone hides in every view, and hides the others where need be.
func (im *importer) dropHiddenRoutes(views []*draft.Names) {
	for _, route := range im.draft.Routes() {
		isUsedBy := func(names *draft.Names) bool {
			domain := names.Enclosing(route.Zone)
			return domain == nil || domain.Treatment == draft.Resolved || domain.Name == route.Zone
		}
		if !slices.ContainsFunc(views, isUsedBy) {
			im.draft.LeaveOut(route.At, fmt.Errorf("a local zone above %s hid it in Unbound", route.Zone))
			route.Servers = nil
			continue
		}
		for _, names := range views {
			if !isUsedBy(names) && names.Enclosing(route.Zone).Treatment == draft.Absent {
				names.SetDomain(draft.Domain{At: route.At, Name: route.Zone, Treatment: draft.Private})
			}
		}
	}
}

// insecureLANZones marks the zones of private addresses that a route leads to.
func (im *importer) insecureLANZones() {
	if im.server.toggle("insecure-lan-zones").value != yes {
		return
	}
	for _, text := range specialuse.PrivateReverseZones() {
		zone := wire.MustName(text)
		meets := func(r *draft.Route) bool {
			isAbove := r.Zone != wire.Root && zone.Within(r.Zone)
			return isAbove || r.Zone.Within(zone)
		}
		if slices.ContainsFunc(im.draft.Routes(), meets) {
			im.draft.Add("dnssec.insecure", text)
		}
	}
}
