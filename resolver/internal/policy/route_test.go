package policy

import (
	"net/netip"
	"testing"

	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

func stub(zone string) *Route {
	server := upstream.ServerAt("", netip.MustParseAddr("192.0.2.53"))
	return &Route{Zone: upstream.Zone{Name: name(zone), Role: reply.Stub}, Fixed: []upstream.Server{server}}
}

func insecure(route *Route) *Route {
	route.Insecure = true
	return route
}

func routes(all ...*Route) Routes {
	byZone := Routes{}
	for _, route := range all {
		byZone[route.Name] = route
	}
	return byZone
}

func private(zone string, servers ...string) *Private {
	var addrs []netip.Addr
	for _, server := range servers {
		addrs = append(addrs, netip.MustParseAddr(server))
	}
	return NewPrivate(name(zone), addrs)
}

func expectRoutes(t *testing.T, p *Policy, want map[string]*Route) {
	t.Helper()
	for text, route := range want {
		if got := p.Route(name(text)); got != route {
			t.Errorf("%s: got %+v, want %+v", text, got, route)
		}
	}
}

func TestANameTakesItsClosestRoute(t *testing.T) {
	corp, lab := stub("corp"), stub("lab.corp")
	p := New(Settings{Routes: routes(corp, lab)})
	expectRoutes(t, p, map[string]*Route{"corp": corp, "www.corp": corp, "www.lab.corp": lab, "example": nil})
}

func TestTheNetworksRoutesGiveWayToConfiguredOnes(t *testing.T) {
	root, corp, hotel := stub("."), stub("corp"), stub("hotel")
	configured := New(Settings{Routes: routes(root, corp)})
	p := configured.WithNetworkRoutes(routes(stub("."), stub("corp"), stub("lab.corp"), hotel))
	expectRoutes(t, p, map[string]*Route{"example": root, "corp": corp, "lab.corp": corp, "hotel": hotel})
	expectRoutes(t, configured, map[string]*Route{"hotel": root})
	expectRoutes(t, p.WithNetworkRoutes(nil), map[string]*Route{"hotel": root})
	if got := len(p.Routes()); got != 3 {
		t.Errorf("%d routes are in force", got)
	}
}

func TestARouteForTheRootIsNoNamesOwn(t *testing.T) {
	for _, configured := range []Routes{routes(stub("corp")), routes(stub("corp"), stub("."))} {
		p := New(Settings{Routes: configured}).WithNetworkRoutes(routes(stub("hotel")))
		for text, want := range map[string][2]bool{"a.corp": {true, true}, "a.hotel": {true, false}, "a.example": {}} {
			if got := [2]bool{p.HasRoute(name(text)), p.HasConfiguredRoute(name(text))}; got != want {
				t.Errorf("%s: has a route, and a configured one: %v", text, got)
			}
		}
	}
}

func TestBootstrappingNeedsNoServerThatIsGivenByName(t *testing.T) {
	hosts := []upstream.Server{{Name: name("dns.example")}}
	named, helped, mixed, empty := stub("named"), stub("helped"), stub("mixed"), stub("empty")
	named.Fixed = nil
	named.Hosts = hosts
	helped.Hosts = hosts
	helped.Bootstrap = stub("helped")
	mixed.Hosts = hosts
	empty.Fixed = nil
	usual := New(Settings{Routes: routes(named, helped, mixed, empty)})
	p := usual.ForBootstrap()
	expectRoutes(t, p, map[string]*Route{"named": nil, "helped": helped.Bootstrap})
	if got := p.Route(name("mixed")); len(got.Fixed) != 1 || got.Hosts != nil {
		t.Errorf("a route with both kinds of server became %+v", got)
	}
	if !p.HasRoute(name("empty")) {
		t.Error("the names of a route without servers would be asked about elsewhere")
	}
	if !p.IsBootstrapping() || p.ForBootstrap() != p {
		t.Error("bootstrapping begins again")
	}
	if usual.IsBootstrapping() || mixed.Hosts == nil || usual.Route(name("named")) != named {
		t.Error("the usual policy has changed")
	}
}

func TestOnlyItsOwnClientsSeeAPrivateZone(t *testing.T) {
	zone := private("lab.corp", "192.0.2.1")
	shared := New(Settings{Anchors: anchorsAt(".")})
	p := shared.WithPrivate(zone)
	expectRoutes(t, p, map[string]*Route{"lab.corp": &zone.route, "www.lab.corp": &zone.route, "corp": nil})
	expectRoutes(t, shared, map[string]*Route{"www.lab.corp": nil})
	if got := p.Route(name("lab.corp")); got.Role != reply.Stub || got.Fixed[0].Target.Addr.String() != "192.0.2.1:53" {
		t.Errorf("got %+v", got)
	}
	if p.AnchorFor(name("www.lab.corp")) != "" || p.AnchorFor(name("www.corp")) == "" {
		t.Error("validation is not off for just the private zone")
	}
	if shared.Partition() != 0 || shared.WithPrivate(nil) != shared || p.ForBootstrap().Partition() == 0 {
		t.Error("a policy has the wrong part of the cache")
	}
}

func TestAPrivateZoneGivesWayOnlyToAConfiguredRouteBelowIt(t *testing.T) {
	zone, below := private("lab.corp", "192.0.2.1"), stub("db.lab.corp")
	for rule, c := range map[string]struct {
		configured, network Routes
		want                *Route
	}{
		"configured above":    {routes(stub("corp")), nil, &zone.route},
		"configured beside":   {routes(stub("lab.corp")), nil, &zone.route},
		"configured below":    {routes(below), nil, below},
		"the network's":       {nil, routes(stub("lab.corp")), &zone.route},
		"the network's below": {nil, routes(below), &zone.route},
	} {
		p := New(Settings{Routes: c.configured}).WithNetworkRoutes(c.network).WithPrivate(zone)
		if got := p.Route(name("a.db.lab.corp")); got != c.want {
			t.Errorf("%s: got %+v", rule, got)
		}
	}
}

func TestAZoneAndItsServersDecideThePartition(t *testing.T) {
	partition := func(zone string, servers ...string) uint64 {
		return New(Settings{}).WithPrivate(private(zone, servers...)).Partition()
	}
	ours := partition("lab", "192.0.2.1", "192.0.2.2")
	if ours != partition("lab", "192.0.2.2", "192.0.2.1") {
		t.Error("the order of the servers counts")
	}
	for _, other := range []uint64{0, partition("lab", "192.0.2.1"), partition("lab", "192.0.2.1", "192.0.2.3"), partition("dev", "192.0.2.1", "192.0.2.2")} {
		if ours == other {
			t.Errorf("the partition %x is shared", other)
		}
	}
	if partition("lab", "10.0.0.1", "110.0.0.1") == partition("lab", "10.0.0.11", "10.0.0.1") {
		t.Error("addresses run into each other")
	}
}

func TestAnExceptionHasNoRouteButTheNetworksWayToTheRoot(t *testing.T) {
	forward := func(zone wire.Name) *Route { return &Route{Zone: upstream.Zone{Name: zone, Role: reply.Forwarder}} }
	corp, open := wire.MustName("corp.example"), wire.MustName("open.corp.example")
	routes, fallback := Routes{corp: forward(corp), open: Exception(open)}, forward(wire.Root)
	p := New(Settings{Routes: routes})
	if p.Route(open) != nil || p.Route(corp) != routes[corp] || p.Without(corp).Route(corp) != nil {
		t.Error("the wrong names are routed")
	}
	if p.WithNetworkRoutes(Routes{wire.Root: fallback}).Route(open) != fallback {
		t.Error("it has no way to the root")
	}
	routes[wire.Root] = fallback
	if New(Settings{Routes: routes}).Route(open) != nil {
		t.Error("it takes the configured forward of the root")
	}
}
