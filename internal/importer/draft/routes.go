package draft

import (
	"errors"
	"net/netip"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// System is the server that stands for the machine's own resolvers.
const System = "system"

const maxServers = 64

// RouteKind says what a route's servers are.
type RouteKind string

// The kinds of route, named by their keys.
const (
	Forward RouteKind = "forwards"
	Stub    RouteKind = "stubs"
)

// Route is a forward or a stub.
type Route struct {
	At       Setting
	Kind     RouteKind
	Zone     wire.Name
	Servers  []string
	Insecure bool
	CAFile   string
	// OnlyTLS is for a stub; a forward's servers name their own transports.
	OnlyTLS bool
	// These are the keys of the same names.
	InOrder, OrRecurse bool
	Except             []wire.Name
}

type routes struct {
	byZone map[wire.Name]*Route
	order  []wire.Name
}

// AddServer adds an address or URL, if Rootward can use it.
func (r *Route) AddServer(server string) error {
	if _, rest, _ := strings.Cut(server, "://"); strings.Contains(rest, "@") { // ParseTarget's error would show them
		return errors.New("a server's URL cannot have a user name or password")
	}
	if _, _, err := transport.ParseTarget(names.InURL(server)); err != nil {
		return err
	}
	if slices.Contains(r.Servers, server) {
		return nil
	}
	if len(r.Servers) == maxServers {
		return errors.New("a zone may have 64 servers")
	}
	r.Servers = append(r.Servers, server)
	return nil
}

// Route returns the route for exactly this zone, or nil.
func (d *Draft) Route(zone wire.Name) *Route { return d.routes.byZone[zone] }

// Routes returns the routes in the order in which they were set.
func (d *Draft) Routes() (all []*Route) {
	for _, zone := range d.routes.order {
		if r := d.Route(zone); len(r.Servers) > 0 {
			all = append(all, r)
		}
	}
	return all
}

// SetRoute adds a route, or replaces that of its zone. One without servers is not written.
func (d *Draft) SetRoute(r Route) {
	if d.Route(r.Zone) == nil {
		d.routes.order = append(d.routes.order, r.Zone)
	}
	d.routes.byZone[r.Zone] = &r
}

// AddForwarder adds a server to a zone's forward.
func (d *Draft) AddForwarder(at Setting, zone wire.Name, server string) error {
	if d.Route(zone) == nil {
		d.SetRoute(Route{At: at, Kind: Forward, Zone: zone})
	}
	return d.Route(zone).AddServer(server)
}

// IsRouted reports whether exactly this zone has servers.
func (d *Draft) IsRouted(zone wire.Name) bool {
	return d.Route(zone) != nil && len(d.Route(zone).Servers) > 0
}

// RouteAbove returns the deepest route for a zone above this one, or nil.
func (d *Draft) RouteAbove(zone wire.Name) *Route {
	for above := range zone.Ancestors {
		if above != zone && d.IsRouted(above) {
			return d.Route(above)
		}
	}
	return nil
}

// RouteLike gives a zone the servers of another, and reports whether that has any.
func (d *Draft) RouteLike(zone, model wire.Name) bool {
	if !d.IsRouted(model) {
		return false
	}
	r := *d.Route(model)
	r.Zone = zone
	r.Servers = slices.Clone(r.Servers)
	r.Except = nil
	d.SetRoute(r)
	return true
}

func (d *Draft) writeRoutes() {
	for _, r := range d.Routes() {
		d.settings.add(string(r.Kind), r.asItem())
	}
}

func (r *Route) asItem() string {
	var item section
	item.set("zone", quote(Text(r.Zone)))
	item.add("servers", quoteAll(r.Servers)...)
	if r.Insecure {
		item.set("insecure", "true")
	}
	if r.CAFile != "" {
		item.set("ca_file", quote(r.CAFile))
	}
	if r.InOrder {
		item.set("in_order", "true")
	}
	if r.OrRecurse {
		item.set("or_recurse", "true")
	}
	for _, zone := range r.Except {
		item.add("except", quote(Text(zone)))
	}
	if r.OnlyTLS {
		item.set("transport", "dot")
		item.set("mode", "strict")
	}
	return item.asItem()
}

// NoteSpecialUse warns if a nearby forwarder, which may know names such as printer.local, will not be asked them.
func (d *Draft) NoteSpecialUse() {
	if d.IsRouted(wire.Root) && slices.ContainsFunc(d.Route(wire.Root).Servers, isOnTheNetwork) {
		d.Note(d.Route(wire.Root).At, "Rootward does not forward special-use domains such as local and home.arpa; "+
			"if this server knows one, give it a forward of its own")
	}
}

func isOnTheNetwork(server string) bool {
	target, _, _ := transport.ParseTarget(server)
	return server == System || target.Addr.Addr().IsPrivate()
}

// ReverseZones returns the zones that hold the reverse names of a prefix: several, unless it ends with a label.
func ReverseZones(prefix netip.Prefix) []wire.Name {
	bitsPerLabel := 4
	if prefix.Addr().Is4() {
		bitsPerLabel = 8
	}
	if prefix.Bits()%bitsPerLabel != 0 {
		low, high := halves(prefix)
		return append(ReverseZones(low), ReverseZones(high)...)
	}
	const arpaLabels = 2
	return []wire.Name{reverseName(prefix.Addr()).Suffix(arpaLabels + prefix.Bits()/bitsPerLabel)}
}
