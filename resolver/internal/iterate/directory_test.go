package iterate

import (
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/roothints"
	"github.com/rootward/rootward/wire"
)

// directoryOf returns that of the closest known zone, for a new job.
func (w *world) directoryOf(zone string) *directory {
	f := w.client(zone)
	return &directory{fetcher: f, zone: closestDelegation(f, name(zone))}
}

// directoryNaming returns that of a.example, whose parent has named these servers and given no glue.
func (w *world) directoryNaming(servers ...string) *directory {
	d := &delegation{Zone: &upstream.Zone{Name: name("a.example")}}
	for _, server := range servers {
		d.names = append(d.names, name(server))
	}
	return &directory{fetcher: w.client("a.example"), zone: d}
}

// learn fetches what the zones say.
func (w *world) learn(questions ...string) {
	for _, text := range questions {
		w.linkFor(unchecked(text))
	}
}

func addressesOf(servers []upstream.Server) string {
	var texts []string
	for _, s := range servers {
		texts = append(texts, s.Target.Addr.Addr().String())
	}
	slices.Sort(texts)
	return strings.Join(slices.Compact(texts), " ")
}

// pending lists the lookups that are left, by the first label of their names.
func pending(dir *directory) string {
	var texts []string
	for _, l := range dir.unresolved {
		suffix := map[addressSource]string{ownZoneOnly: " own", glueOnly: " glue"}[l.source]
		texts = append(texts, l.Name.FirstLabel()+" "+l.Type.String()+suffix)
	}
	slices.Sort(texts)
	return strings.Join(texts, ", ")
}

func lookUpOne(dir *directory, preferred wire.Type) upstream.Finding {
	defer synctest.Wait()
	found := make(chan upstream.Finding, 1)
	dir.StartLookup(preferred, func(f upstream.Finding) { found <- f })
	return <-found
}

const hosts = "both A 192.0.2.4\nboth AAAA 2001:db8::4\nfour A 192.0.2.4\nalias CNAME four\nlocal A 127.0.0.1\nnone TXT none"

func TestAServerWithoutGlueIsKnownByItsCachedAddresses(t *testing.T) {
	for rule, c := range map[string]struct {
		server         string
		cached         []string
		known, pending string
	}{
		"with none, both are to be looked up": {"both", nil, "", "both A, both AAAA"},
		"with one, the other is":              {"both", []string{"A"}, "192.0.2.4", "both AAAA"},
		"with both, none is":                  {"both", []string{"A", "AAAA"}, "192.0.2.4 2001:db8::4", ""},
		"an alias must be followed":           {"alias", []string{"A"}, "", "alias A, alias AAAA"},
		"no such name has no other type":      {"gone", []string{"A"}, "", ""},
		"a forbidden address is left out":     {"local", []string{"A", "AAAA"}, "", ""},
	} {
		row(t, rule, func(w *world) {
			w.Zone("hosts.example", hosts)
			for _, t := range c.cached {
				w.learn(c.server + ".hosts.example " + t)
			}
			dir := w.directoryNaming(c.server + ".hosts.example")
			dir.Known()
			equal(w.t, "known", addressesOf(dir.Known()), c.known)
			equal(w.t, "pending", pending(dir), c.pending)
			equal(w.t, "can look up", dir.CanLookUp(), c.pending != "")
		})
	}
}

func TestOnlyServersWithoutGlueAreLookedUp(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", "")
		w.TLD.Add("a NS other.hosts.example.")
		w.learn("a.example")
		dir := w.directoryOf("a.example")
		equal(w.t, "known", addressesOf(dir.Known()), z.Servers[0].Addr.String())
		equal(w.t, "pending", pending(dir), "other A, other AAAA")
	})
}

// disagree makes hosts.example say other things of its server than its glue does, and returns the glue.
func (w *world) disagree(records string) string {
	z := w.Zone("hosts.example", "").Remove("ns1.hosts.example").Add(records)
	w.learn("ns1.hosts.example A", "ns1.hosts.example AAAA")
	return z.Servers[0].Addr.String()
}

func TestGlueStandsInForAnAddressThatItsZoneDenies(t *testing.T) {
	row(t, "while it is fresh", func(w *world) {
		glue := w.disagree("")
		dir := w.directoryNaming("ns1.hosts.example")
		equal(w.t, "known", addressesOf(dir.Known()), glue)
		equal(w.t, "pending", pending(dir), "")
	})
	row(t, "and is fetched again once it has expired", func(w *world) {
		glue := w.disagree("")
		w.Advance(59 * time.Minute)
		w.learn("ns1.hosts.example A", "ns1.hosts.example AAAA")
		w.Advance(2 * time.Minute)
		dir := w.directoryNaming("ns1.hosts.example")
		equal(w.t, "known", addressesOf(dir.Known()), "")
		equal(w.t, "pending", pending(dir), "ns1 A glue")
		dir.search.started = 1
		equal(w.t, "can look up", dir.CanLookUp(), true)
		equal(w.t, "found", addressesOf(lookUpOne(dir, wire.TypeA).Servers), glue)
	})
	row(t, "but not for a configured server", func(w *world) {
		w.disagree("")
		w.routeByName("a.example", reply.Stub, "ns1.hosts.example")
		w.Advance(59 * time.Minute)
		w.learn("ns1.hosts.example A", "ns1.hosts.example AAAA")
		equal(w.t, "known", addressesOf(w.directoryOf("a.example").Known()), "")
	})
	row(t, "and only as a last resort if the zone gives another", func(w *world) {
		glue := w.disagree("ns1 A 192.0.2.4")
		dir := w.directoryNaming("ns1.hosts.example")
		equal(w.t, "known", addressesOf(dir.Known()), "192.0.2.4")
		equal(w.t, "last resort", addressesOf(dir.LastResort()), "192.0.2.4 "+glue)
	})
}

func TestConfiguredServersAreAskedWhateverTheirAddress(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("hosts.example", hosts)
		w.learn("local.hosts.example", "both.hosts.example")
		w.walker.cfg.Addresses.NoIPv6 = true
		route := w.routeByName("a.example", reply.Forwarder, "local.hosts.example")
		route.Hosts = append(route.Hosts, upstream.ServerAt(name("both.hosts.example"), netip.Addr{}), upstream.ServerAt(name("four.hosts.example"), netip.Addr{}))
		route.Fixed = []upstream.Server{upstream.ServerAt("", netip.MustParseAddr("2001:db8::9"))}
		dir := w.directoryOf("a.example")
		known := dir.Known()
		equal(w.t, "known", addressesOf(known), "127.0.0.1 192.0.2.4 2001:db8::9")
		equal(w.t, "servers", len(known), 3)
		equal(w.t, "pending", pending(dir), "four A own")
	})
}

func TestAForwardersNameIsNotLookedUpThroughItself(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site)
		forwarder := w.NewForwarder()
		w.Zone("hosts.example", "forwarder A "+forwarder.Addr.String())
		w.routeByName(".", reply.Forwarder, "forwarder.hosts.example")
		w.expect(w.linkFor(unchecked("www.a.example")), "unchecked "+address)
		equal(w.t, "asked of it", w.asked(testnet.To(forwarder)), "www.a.example. A")
	})
}

func TestHintsOfAFamilyThatIsOffAreLeftOut(t *testing.T) {
	scenario(t, func(w *world) {
		addrs := []netip.Addr{netip.MustParseAddr("192.0.2.4"), netip.MustParseAddr("2001:db8::4")}
		w.walker.hints = hintsDelegation([]roothints.Server{{Name: name("hint"), Addrs: addrs}})
		w.walker.cfg.Addresses.NoIPv4 = true
		equal(w.t, "known", addressesOf(w.directoryOf(".").Known()), "2001:db8::4")
	})
}

func TestTheLastResort(t *testing.T) {
	row(t, "for the root is the hints", func(w *world) {
		w.Root.Remove("ns1").Add("ns1. A 192.0.2.4")
		w.fetcher(Priming, query(". NS")).Prime()
		dir := w.directoryOf(".")
		equal(w.t, "known", addressesOf(dir.Known()), "192.0.2.4")
		equal(w.t, "last resort", addressesOf(dir.LastResort()), w.Root.Servers[0].Addr.String())
	})
	row(t, "for a zone is the servers that it names itself", func(w *world) {
		z := w.Zone("a.example", "@ NS own\nown A 192.0.2.4")
		w.learn("a.example NS")
		dir := w.directoryOf("a.example")
		equal(w.t, "last resort", addressesOf(dir.LastResort()), "192.0.2.4 "+z.Servers[0].Addr.String())
		equal(w.t, "pending", pending(dir), "ns1 A own, ns1 AAAA own")
	})
	row(t, "does not ask a zone about itself for the sake of a server's address", func(w *world) {
		dir := w.directoryNaming("in.a.example", "out.example")
		dir.fetcher.serverDepth = 1
		dir.LastResort()
		equal(w.t, "pending", pending(dir), "out A own, out AAAA own")
	})
	for _, zone := range []string{".", "a.example"} {
		row(t, "is nothing for a route to "+zone, func(w *world) {
			w.Zone("a.example", "@ NS own\nown A 192.0.2.4")
			w.learn("a.example NS")
			w.route(zone, reply.Stub, w.NewServer())
			dir := w.directoryOf(zone)
			equal(w.t, "last resort", addressesOf(dir.LastResort())+pending(dir), "")
		})
	}
}

func TestASilentZoneIsNotAskedWhereItsServersAre(t *testing.T) {
	for rule, c := range map[string]struct {
		zone    upstream.Zone
		pending string
	}{
		"a delegated zone":               {upstream.Zone{Name: name("a.example")}, "out A"},
		"the root, which holds them all": {upstream.Zone{Name: wire.Root}, "in A, out A"},
		"a route, which is bypassed":     {upstream.Zone{Name: name("a.example"), Role: reply.Stub}, "in A, out A"},
	} {
		dir := &directory{zone: &delegation{Zone: &c.zone}}
		dir.postpone(addressLookup{Question: ask("in.a.example").Question})
		dir.postpone(addressLookup{Question: ask("out.example").Question})
		dir.NoteZoneSilent()
		equal(t, rule, pending(dir), c.pending)
	}
}

func TestTheSearchForAddressesStopsAtEachLimit(t *testing.T) {
	for rule, reach := range map[string]func(dir *directory, short int){
		"lookups": func(dir *directory, short int) { dir.search.started = maxServerLookups - short },
		"depth":   func(dir *directory, short int) { dir.fetcher.serverDepth = maxServerDepth - short },
		"fruitless": func(dir *directory, short int) {
			dir.fetcher.job.allowance().missingAddresses.Store(int32(2*maxFruitlessLookups - short))
		},
	} {
		row(t, rule, func(w *world) {
			dir := w.directoryNaming("ns.example")
			dir.Known()
			reach(dir, 1)
			equal(w.t, "just below", dir.CanLookUp(), true)
			reach(dir, 0)
			equal(w.t, "at the limit", dir.CanLookUp(), false)
			equal(w.t, "from then on", dir.CanLookUp(), false)
			equal(w.t, "counted", w.store.Counters.Limits.ServerLookups.Load(), 1)
			equal(w.t, "cause", dir.search.cause(), store.OfQuestion)
		})
	}
}

func TestAServerIsUnknownIfNothingHasBeenAskedAboutIt(t *testing.T) {
	for rule, c := range map[string]struct {
		servers []string
		alter   func(*directory)
		unknown bool
	}{
		"outside the zone":            {[]string{"new.hosts.example", "both.hosts.example"}, func(*directory) {}, true},
		"also in the last resort":     {[]string{"new.hosts.example"}, func(dir *directory) { dir.LastResort() }, true},
		"not inside the zone":         {[]string{"new.a.example"}, func(*directory) {}, false},
		"not with one address each":   {[]string{"four.hosts.example", "both.hosts.example"}, func(*directory) {}, false},
		"not for another's addresses": {[]string{"new.hosts.example"}, func(dir *directory) { dir.fetcher.serverDepth = 1 }, false},
	} {
		row(t, rule, func(w *world) {
			w.Zone("hosts.example", hosts)
			w.learn("four.hosts.example", "both.hosts.example")
			dir := w.directoryNaming(c.servers...)
			dir.Known()
			c.alter(dir)
			equal(w.t, "unknown", dir.HasUnknownServer(), c.unknown)
		})
	}
}

func TestWhatOneLookupOfAServersAddressLeadsTo(t *testing.T) {
	for rule, c := range map[string]struct {
		server       string
		first        wire.Type
		found, err   string
		missing      int32
		asksForOther bool
	}{
		"an address":                         {"both", wire.TypeAAAA, "2001:db8::4", "", 0, true},
		"that of an alias's target":          {"alias", wire.TypeA, "192.0.2.4", "", 0, true},
		"none of this type":                  {"none", wire.TypeA, "", "", 1, true},
		"no such name, for A":                {"gone", wire.TypeA, "", "does not exist", 2, false},
		"no such name, for AAAA":             {"gone", wire.TypeAAAA, "", "does not exist", 2, false},
		"a failure for A ends the search":    {"bad", wire.TypeA, "", "hosts.example", 2, false},
		"one for AAAA, which is common, not": {"bad", wire.TypeAAAA, "", "hosts.example", 2, true},
	} {
		row(t, rule, func(w *world) {
			w.Zone("hosts.example", hosts).Script(testnet.When(testnet.About("bad.hosts.example"), testnet.Rcode(dns.RcodeServerFailure)))
			server := c.server + ".hosts.example"
			dir := w.directoryNaming(server)
			dir.Known()
			found := lookUpOne(dir, c.first)
			equal(w.t, "found", addressesOf(found.Servers), c.found)
			for _, s := range found.Servers {
				equal(w.t, "under the name", s.Name, name(server))
			}
			equal(w.t, "has an error", found.Err != nil, c.err != "")
			if c.err != "" {
				says(w.t, found.Err, c.err)
			}
			equal(w.t, "sets missing", dir.fetcher.job.allowance().missingAddresses.Load(), c.missing)
			equal(w.t, "asks for the other type", dir.CanLookUp(), c.asksForOther)
		})
	}
}

func TestAFailureFromEarlierDoesNotPreventTheFirstLookup(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("hosts.example", hosts).Script(testnet.When(testnet.OfType(dns.TypeA), testnet.Rcode(dns.RcodeServerFailure)))
		w.learn("both.hosts.example")
		dir := w.directoryNaming("both.hosts.example")
		dir.Known()
		equal(w.t, "can look up", dir.CanLookUp(), true)
	})
}

func TestAServerOutsideTheZoneIsLookedUpFirst(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("hosts.example", hosts)
		for range 8 { // the choice among equals is random
			dir := w.directoryNaming("in.a.example")
			dir.Known()
			dir.postpone(addressLookup{Question: ask("both.hosts.example").Question})
			dir.postpone(addressLookup{Question: ask("both.hosts.example AAAA").Question})
			equal(w.t, "first", addressesOf(lookUpOne(dir, wire.TypeAAAA).Servers), "2001:db8::4")
			equal(w.t, "second", addressesOf(lookUpOne(dir, wire.TypeAAAA).Servers), "192.0.2.4")
		}
	})
}

func TestAZonesOwnFailureDoesNotExplainItself(t *testing.T) {
	for rule, c := range map[string]struct {
		prepare func(*world) *directory
		told    bool
	}{
		"its denial of its server": {func(w *world) *directory { return w.directoryNaming("gone.a.example") }, false},
		"its refusal": {func(w *world) *directory {
			w.ZoneNamed("a.example").Script(refuse)
			return w.directoryNaming("gone.a.example")
		}, false},
		"but a lack of network does": {func(w *world) *directory {
			w.GoOffline()
			return w.directoryNaming("gone.a.example")
		}, true},
		"as does the denial of a configured name": {func(w *world) *directory {
			w.routeByName("a.example", reply.Stub, "gone.a.example")
			return w.directoryOf("a.example")
		}, true},
	} {
		row(t, rule, func(w *world) {
			w.Zone("a.example", "")
			dir := c.prepare(w)
			dir.Known()
			equal(w.t, "told", lookUpOne(dir, wire.TypeA).Err != nil, c.told)
		})
	}
}

func TestTLSARecordsCountOnlyIfTheyAreAuthenticAndUsable(t *testing.T) {
	const usable, unusable = "_853._tcp.ns TLSA 3 1 1 abcd\n", "_853._tcp.ns TLSA 9 1 1 abcd\n"
	want := string(wire.Records{}.Add([]byte{3, 1, 1, 0xab, 0xcd}))
	asItIs := func(*world, *testnet.Zone) {}
	for rule, c := range map[string]struct {
		records      string
		alter        func(*world, *testnet.Zone)
		want         string
		known, bogus bool
	}{
		"signed":             {usable + unusable, asItIs, want, true, false},
		"absent":             {"", asItIs, "", true, false},
		"unsigned":           {usable, func(w *world, z *testnet.Zone) { w.TLD.Remove(z.Name, dns.TypeDS) }, "", true, false},
		"not to be had":      {usable, func(_ *world, z *testnet.Zone) { z.Script(refuse) }, "", false, false},
		"bogus":              {usable, func(_ *world, z *testnet.Zone) { z.Script(testnet.Strip(dns.TypeRRSIG)) }, "", false, true},
		"without validation": {usable, func(w *world, _ *testnet.Zone) { w.store.NoValidation = true }, "", false, false},
	} {
		row(t, rule, func(w *world) {
			c.alter(w, w.Zone("hosts.example", c.records, testnet.Signed()))
			dir, owner := w.directoryNaming(), name("_853._tcp.ns.hosts.example")
			records, err := dir.FetchTLSA(owner)
			equal(w.t, "fetched", records, c.want)
			_, bogus := errors.AsType[*wire.Error](err)
			equal(w.t, "an error", bogus, c.bogus)
			records, known := dir.CachedTLSA(owner)
			equal(w.t, "cached", records, c.want)
			equal(w.t, "known", known, c.known)
		})
	}
}

func TestTLSARecordsThatAreNotCachedAreDue(t *testing.T) {
	scenario(t, func(w *world) {
		dir, q := w.directoryNaming(), ask("_853._tcp.ns.example TLSA")
		isDue := func() bool {
			uses := w.usesOf(func() { dir.CachedTLSA(q.Name) })
			return slices.ContainsFunc(uses, func(u Use) bool { return u.Due && u.Question == q })
		}
		equal(w.t, "before they are fetched", isDue(), true)
		w.linkFor(q)
		equal(w.t, "after", isDue(), false)
	})
}

func TestBothTypesOfAddressMayBeLookedUpAtOnce(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("hosts.example", hosts).Script(testnet.Silent)
		dir := w.directoryNaming("both.hosts.example")
		dir.Known()
		dir.StartLookup(wire.TypeA, func(upstream.Finding) {})
		equal(w.t, "can look up", dir.CanLookUp(), true)
	})
}
