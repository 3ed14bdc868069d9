package store

import (
	"testing"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

func referral(ns string, glue ...string) cache.Entry {
	return cache.Entry{RRset: *set(ns), Extra: sets(glue...), Origin: cache.OriginReferral}
}

const (
	shopNS   = "shop.example. 1000 NS ns.shop.example."
	shopGlue = "ns.shop.example. 1000 A 192.0.2.1"
	deptNS   = "dept.shop.example. 1000 NS ns.shop.example."
)

func (b bench) overdue(text string) string {
	e, _ := b.Zones().Closest(name(text), wire.Root)
	return string(b.Zones().Overdue(&e, wire.Root))
}

func TestAChildsTTLOnlyEverBringsItsDelegationForward(t *testing.T) {
	shop := string(name("shop.example"))
	for rule, c := range map[string]struct {
		ttls  []uint32 // told a second apart
		after int      // seconds from the referral; zero for never
	}{
		"a short one":           {[]uint32{20}, 20},
		"said again":            {[]uint32{20, 20, 20}, 20},
		"and then a longer one": {[]uint32{20, 500}, 20},
		"and then a shorter":    {[]uint32{20, 5}, 6},
		"none at all":           {[]uint32{0}, MinDelegationTTL},
		"a long one":            {[]uint32{1000}, 0},
	} {
		b, after := newBench(), 0
		b.Zones().PutDelegation(referral(shopNS))
		b.Zones().PutDelegation(referral(deptNS))
		for second := range 999 {
			if second < len(c.ttls) {
				b.Zones().NoteChildTTL(name("shop.example"), c.ttls[second])
			}
			if after == 0 && b.overdue("www.shop.example") == shop && b.overdue("www.dept.shop.example") == shop {
				after = second
			}
			b.wait(1)
		}
		expect(t, rule, after, c.after)
	}
}

func TestAChildsTTLHoldsForTheSameServersOnly(t *testing.T) {
	for next, want := range map[string]string{shopNS: string(name("shop.example")), "shop.example. 1000 NS other.example.": ""} {
		b := newBench()
		b.Zones().PutDelegation(referral(shopNS))
		b.Zones().NoteChildTTL(name("shop.example"), 20)
		b.wait(30)
		b.Zones().PutDelegation(referral(next))
		b.wait(19)
		expect(t, "within it", b.overdue("shop.example"), "")
		b.wait(1)
		expect(t, next, b.overdue("shop.example"), want)
	}
}

func TestADelegationEndsWhenTheZoneAboveIsDelegatedAnew(t *testing.T) {
	for rule, c := range map[string]struct {
		change func(Zones)
		want   string
	}{
		"nothing has changed":   {func(Zones) {}, "dept.shop.example."},
		"a new referral":        {func(z Zones) { z.PutDelegation(referral(shopNS)) }, "shop.example."},
		"it is withdrawn":       {func(z Zones) { z.WithdrawDelegation(name("shop.example")) }, "example."},
		"not a top-level one's": {func(z Zones) { z.PutDelegation(referral("example. 1000 NS ns.example.")) }, "dept.shop.example."},
	} {
		b := newBench()
		for _, ns := range []string{"example. 1000 NS ns.example.", shopNS, deptNS} {
			b.Zones().PutDelegation(referral(ns))
		}
		b.wait(1)
		c.change(b.Zones())
		e, _ := b.Zones().Closest(name("www.dept.shop.example"), wire.Root)
		expect(t, rule, e.Name.String(), c.want)
	}
}

func TestAZoneThatMovesLosesItsWordOnItsServers(t *testing.T) {
	for rule, c := range map[string]struct {
		next cache.Entry
		kept bool
	}{
		"the same":       {referral(shopNS, shopGlue), true},
		"in other case":  {referral("shop.example. 1000 NS NS.shop.example.", shopGlue), true},
		"with less glue": {referral(shopNS), true},
		"other glue":     {referral(shopNS, "ns.shop.example. 1000 A 192.0.2.2"), false},
	} {
		b, q := newBench(), ask("ns.shop.example", wire.TypeA)
		b.Zones().PutDelegation(referral(shopNS, shopGlue))
		b.Zones().PutChildServers(referral("shop.example. 1000 NS own.shop.example."))
		b.Put(q, answer(wire.Insecure, shopGlue))
		b.Zones().PutDelegation(c.next)
		_, hasServers := b.Zones().ChildServers(name("shop.example"))
		_, hasAddress := b.Stored(q)
		expect(t, rule, [2]bool{hasServers, hasAddress}, [2]bool{c.kept, c.kept})
	}
}
