package iterate

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

func TestHowMuchAQuestionNeedsSignatures(t *testing.T) {
	asItIs := func(*world) {}
	distrust := func(w *world) { w.settings.InsecureZones[name("example")] = true }
	for rule, c := range map[string]struct {
		zone    string
		purpose store.Purpose
		alter   func(*world)
		want    upstream.Signatures
	}{
		"a zone with a DS":                 {"signed.example", store.Validated, asItIs, upstream.Required},
		"also for a client that set CD":    {"signed.example", store.CheckingDisabled, asItIs, upstream.Required},
		"a zone with an anchor":            {".", store.Validated, asItIs, upstream.Required},
		"an unsigned zone":                 {"plain.example", store.Validated, asItIs, upstream.Unneeded},
		"an unsigned zone, unchecked":      {"plain.example", store.Unchecked, asItIs, upstream.Unneeded},
		"an unsigned zone, not validated":  {"plain.example", store.Validated, distrust, upstream.Unneeded},
		"a signed zone, not validated":     {"signed.example", store.Validated, distrust, upstream.Wanted},
		"a signed zone, unchecked":         {"signed.example", store.Unchecked, asItIs, upstream.Wanted},
		"a signed zone, for glue":          {"signed.example", store.Glue, asItIs, upstream.Wanted},
		"a route, whose zones are unknown": {"plain.example", store.Validated, func(w *world) { w.route("plain.example", reply.Stub) }, upstream.Wanted},
		"an unsigned zone above an anchor": {"plain.example", store.Validated, func(w *world) { w.anchor(w.Zone("www.plain.example", "", testnet.Signed())) }, upstream.Wanted},
		"a zone whose DS is of no use to us": {"signed.example", store.Validated, func(w *world) {
			w.TLD.Remove("signed.example", dns.TypeDS).Add("signed DS 1 200 200 abcd")
			w.store.Cache.Clear()
			w.link("signed.example")
		}, upstream.Wanted},
	} {
		row(t, rule, func(w *world) {
			w.Zone("signed.example", "", testnet.Signed())
			w.Zone("plain.example", "")
			w.learn(c.zone)
			c.alter(w)
			dir := w.directoryOf(c.zone)
			www, _ := name(c.zone).Child("www")
			equal(w.t, "need", signaturesFor(dir.fetcher, store.Ask(www, wire.TypeA, c.purpose), dir.zone), c.want)
		})
	}
}

func TestTheSubnetGoesOnlyToTheNamesOwnZone(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site)
		w.walker.cfg.NoMinimisation = true
		q := unchecked("www.a.example")
		q.Subnet = netip.MustParsePrefix("198.51.100.0/24")
		w.linkFor(q)
		hasSubnet := func(q testnet.Query) bool { return len(q.IsEdns0().Option) > 0 }
		equal(w.t, "queries", w.count(), 3)
		equal(w.t, "with the subnet", w.count(hasSubnet), 1)
	})
}

// copyRoot gives the walker a local root that answers as a server with these faults would.
func (w *world) copyRoot(faults ...testnet.Fault) (local *testnet.Server) {
	local = w.NewServer().Serve(w.Root).Script(faults...)
	w.walker.cfg.LocalRoot = func(q wire.Question) *wire.Message {
		raw, _ := new(dns.Msg).SetQuestion(q.Name.String(), uint16(q.Type)).SetEdns0(wire.UDPSize, true).Pack()
		raw, _ = w.Exchange(w.t.Context(), local.Target(), raw)
		m, _ := wire.Parse(raw)
		return m
	}
	return local
}

func TestTheLocalRootStandsInForTheRootsServers(t *testing.T) {
	toRoot := func(w *world) int { return w.count(testnet.To(w.Root.Servers[0])) }
	row(t, "and for no others", func(w *world) {
		local := w.copyRoot()
		equal(w.t, "traced", slices.Contains(w.trace(ask("example SOA")), "local "+ask("example SOA").String()), true)
		equal(w.t, "cached", w.cached(ask("example SOA")), "secure SOA")
		equal(w.t, "queries to the root", toRoot(w), 0)
		equal(w.t, "questions to the copy", w.count(testnet.To(local)), 2)
	})
	for rule, prepare := range map[string]func(*world){
		"unless it has no reply":     func(w *world) { w.walker.cfg.LocalRoot = func(wire.Question) *wire.Message { return nil } },
		"unless its reply is no use": func(w *world) { w.copyRoot(refuse) },
		"unless its reply is bogus":  func(w *world) { w.copyRoot(testnet.When(testnet.OfType(dns.TypeA), testnet.Tamper)) },
		"unless the root has a route": func(w *world) {
			w.copyRoot()
			w.route(".", reply.Stub, w.Root.Servers...)
		},
	} {
		row(t, rule, func(w *world) {
			prepare(w)
			w.expect(w.link("ns1"), "secure "+w.Root.Servers[0].Addr.String())
			equal(w.t, "the root is asked", toRoot(w) > 0, true)
		})
	}
}
