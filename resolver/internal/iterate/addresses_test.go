package iterate

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/wire"
)

func TestWhichAddressesFromTheDNSMayBeAsked(t *testing.T) {
	for _, c := range []struct {
		rules AddressRules
		addr  string
		want  bool
	}{
		{AddressRules{}, "192.0.2.1", true},
		{AddressRules{}, "10.0.0.1", true},
		{AddressRules{}, "2001:db8::1", true},
		{AddressRules{}, "0.1.2.3", false},
		{AddressRules{}, "240.0.0.1", false},
		{AddressRules{}, "224.0.0.1", false},
		{AddressRules{}, "169.254.1.1", false},
		{AddressRules{}, "fe80::1", false},
		{AddressRules{}, "::", false},
		{AddressRules{}, "::ffff:192.0.2.1", false},
		{AddressRules{}, "127.0.0.1", false},
		{AddressRules{}, "::1", false},
		{AddressRules{AllowLoopback: true}, "127.0.0.1", true},
		{AddressRules{AllowLoopback: true, NoIPv6: true}, "::1", false},
		{AddressRules{NoIPv4: true}, "192.0.2.1", false},
		{AddressRules{NoIPv4: true}, "2001:db8::1", true},
		{AddressRules{NoIPv6: true}, "192.0.2.1", true},
		{AddressRules{NoIPv6: true}, "2001:db8::1", false},
	} {
		equal(t, fmt.Sprintf("%s under %+v", c.addr, c.rules), c.rules.allow(netip.MustParseAddr(c.addr)), c.want)
	}
}

func TestAFamilyThatIsOffIsNotLookedUp(t *testing.T) {
	for rules, want := range map[AddressRules]string{{}: "[A AAAA]", {NoIPv4: true}: "[AAAA]", {NoIPv6: true}: "[A]"} {
		equal(t, fmt.Sprintf("%+v", rules), fmt.Sprint(rules.types()), want)
	}
}

func TestWhereAServersAddressComesFrom(t *testing.T) {
	for rule, c := range map[string]struct {
		source       addressSource
		glue, cached bool
	}{
		"glue at first, and the zone's word for the cache": {glueWillDo, true, true},
		"the zone alone": {ownZoneOnly, false, true},
		"glue alone":     {glueOnly, true, false},
	} {
		row(t, rule, func(w *world) {
			z := w.Zone("a.example", "").Remove("ns1.a.example").Add("ns1 A " + address)
			q := unchecked("ns1.a.example")
			l := findAddressLink(w.client("example"), q, c.source)
			equal(w.t, "it is the glue", dataOf(&l.RRset)[0] == z.Servers[0].Addr.String(), c.glue)
			pass(0)
			equal(w.t, "the zone's word is cached", w.cached(q) == "unchecked "+address, c.cached)
		})
	}
}

func TestAnAddressFromItsOwnZoneIsNotAskedForTwice(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "ns 0 A "+address)
		findAddressLink(w.client("example"), unchecked("ns.a.example"), glueWillDo)
		equal(w.t, "queries", w.count(testnet.About("ns.a.example")), 1)
	})
}

func TestServersThatNeedServersAreFollowedOnlySoDeep(t *testing.T) {
	for depth, want := range map[int]string{maxServerDepth: "unchecked " + address, maxServerDepth + 1: "failure"} {
		scenario(t, func(w *world) {
			w.walker.cfg.Addresses.NoIPv6 = true
			s := w.NewServer()
			records := site + "ns A " + s.Addr.String()
			for i := range depth {
				w.Zone(fmt.Sprintf("z%d.example", i), records, testnet.On(s), testnet.Glueless(fmt.Sprintf("ns.z%d.example.", i+1)))
			}
			w.Zone(fmt.Sprintf("z%d.example", depth), records, testnet.On(s))
			l := w.linkFor(unchecked("www.z0.example"))
			w.expect(l, want)
			equal(w.t, "it is the question's failure", l.Cause == store.OfQuestion, l.Failed())
			equal(w.t, "a zone further along fails", w.cached(unchecked("ns.z2.example")) == "failure", false)
		})
	}
}

func TestWhoseFailureASearchForAddressesIs(t *testing.T) {
	denied := addressResult{Answer: chain.Answer{Rcode: wire.NXDomain, TTL: 300}}
	deniedForNow := addressResult{Answer: chain.Answer{Rcode: wire.NXDomain}}
	failed := func(cause store.Cause) addressResult {
		return addressResult{Answer: chain.Answer{Rcode: wire.ServFail}, cause: cause}
	}
	for rule, c := range map[string]struct {
		results  []addressResult
		cutShort bool
		want     store.Cause
	}{
		"every name has been tried":             {[]addressResult{denied, failed(store.OfName)}, false, store.OfName},
		"but one failed for the question":       {[]addressResult{denied, failed(store.OfQuestion)}, false, store.OfQuestion},
		"cut short after a cached denial":       {[]addressResult{denied}, true, store.Unfinished},
		"cut short after a cached failure":      {[]addressResult{failed(store.OfName)}, true, store.Unfinished},
		"cut short after an unfinished search":  {[]addressResult{failed(store.Unfinished)}, true, store.Unfinished},
		"cut short with nothing to show for it": {[]addressResult{failed(store.OfQuestion)}, true, store.OfQuestion},
		"cut short after any TTL of 0":          {[]addressResult{denied, deniedForNow}, true, store.OfQuestion},
	} {
		s := addressSearch{cutShort: c.cutShort}
		for _, result := range c.results {
			s.note(&result)
		}
		equal(t, rule, s.cause(), c.want)
	}
}
