package iterate

import (
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

func TestADelegationHasABoundedNumberOfDifferentNames(t *testing.T) {
	e := cache.Entry{}
	e.Data = e.Data.Add([]byte("\x09cut short"))
	for _, text := range append([]string{"NS0.example"}, numbered("ns%d.example", 2*maxServerNames)...) {
		rdata := strings.Replace(string(name(text)), "ns0", text[:3], 1)
		e.Data = e.Data.Add([]byte(rdata))
	}
	names := serverNamesIn(&e.RRset)
	equal(t, "names", len(names), maxServerNames)
	equal(t, "first", names[0], name("ns0.example"))
	equal(t, "second", names[1], name("ns1.example"))
}

func TestWhereAWalkStarts(t *testing.T) {
	for rule, c := range map[string]struct {
		route string
		role  reply.Role
		want  string
	}{
		"at the deepest known zone":           {"other", reply.Stub, "servers of b.a.example."},
		"also below a stub":                   {"a.example", reply.Stub, "servers of b.a.example."},
		"at a stub, in place of its parent's": {"b.a.example", reply.Stub, "stub"},
		"at a stub below all that is known":   {"c.b.a.example", reply.Stub, "stub"},
		"at a forwarder, whatever is known":   {"a.example", reply.Forwarder, "forwarders for a.example."},
	} {
		row(t, rule, func(w *world) {
			w.Zone("b.a.example", "")
			w.learn("b.a.example")
			w.route(c.route, c.role, w.NewServer())
			zone := w.client("example").ClosestZone(name("c.b.a.example"))
			got := zone.String()
			if zone.Role == reply.Stub {
				got = "stub"
			}
			equal(w.t, "zone", got, c.want)
		})
	}
}

func TestADelegationThatIsMissingOrDueIsHeardOf(t *testing.T) {
	scenario(t, func(w *world) {
		start := func(kind Kind) (zone string, due bool) {
			uses := w.usesOf(func() { zone = w.fetcher(kind, query("a.example")).ClosestZone(name("a.example")).Name.String() })
			equal(w.t, "heard of", uses[0].Key, cache.Key{Name: name(zone), Type: wire.TypeNS, Kind: cache.KindDelegation})
			return zone, uses[0].Due
		}
		expect := func(rule string, kind Kind, wantZone string, wantDue bool) {
			zone, due := start(kind)
			equal(w.t, rule, zone, wantZone)
			equal(w.t, rule+": due", due, wantDue)
		}
		expect("the hints", ForClient, ".", true)
		w.Zone("a.example", "")
		w.fetcher(Priming, query(". NS")).Prime()
		w.learn("a.example")
		expect("a fresh one", ForClient, "a.example.", false)
		expect("a fresh one, for a refresh", Refresh, "a.example.", false)
		w.Advance(untilDue)
		expect("a due one", ForClient, "a.example.", true)
		expect("a refresh starts above those", Refresh, ".", true)
	})
}

func TestADelegationEndsWithItsParents(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "")
		w.learn("a.example")
		w.Advance(50 * time.Minute)
		w.Zone("b.a.example", "")
		w.learn("b.a.example")
		equal(w.t, "before", w.knows("b.a.example"), "b.a.example.")
		w.Advance(11 * time.Minute)
		equal(w.t, "after", w.knows("b.a.example"), ".")
	})
}

func TestADelegationFromTheRootOrARouteHasItsOwnTTL(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", "")
		w.Zone("b.a.example", "")
		w.route("a.example", reply.Stub, z.Servers...)
		w.learn("example", "b.a.example")
		w.Advance(50 * time.Minute)
		equal(w.t, "from the root", w.knows("example"), "example.")
		equal(w.t, "from a stub", w.knows("b.a.example"), "b.a.example.")
	})
}

func TestAZonesOwnServersAreKeptOnlyIfTheyAddToItsParents(t *testing.T) {
	const more = "@ NS more.example."
	for rule, c := range map[string]struct {
		zone, records string
		routed, kept  bool
	}{
		"one more":             {"a.example", more, false, true},
		"not the same":         {"a.example", "", false, false},
		"not those of a route": {"a.example", more, true, false},
		"not the root's":       {".", more, false, false},
	} {
		row(t, rule, func(w *world) {
			w.Zone("a.example", "")
			z := w.ZoneNamed(c.zone)
			w.fetcher(Priming, query(". NS")).Prime()
			z.Add(c.records)
			if c.routed {
				w.route(c.zone, reply.Stub, z.Servers...)
			}
			w.client(c.zone).Walk(unchecked(c.zone + " NS"))
			_, kept := w.client("example").view.Zones().ChildServers(name(c.zone))
			equal(w.t, "kept", kept, c.kept)
		})
	}
	row(t, "not those that it gives for a zone below", func(w *world) {
		w.Zone("a.example", site).Script(testnet.Edit(func(m *dns.Msg) { m.Ns = testnet.Records("www.a.example.", more) }))
		w.learn("www.a.example")
		_, kept := w.client("example").view.Zones().ChildServers(name("www.a.example"))
		equal(w.t, "kept", kept, false)
	})
}
