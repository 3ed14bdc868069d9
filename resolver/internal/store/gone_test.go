package store

import (
	"testing"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

func TestWhichDenialsEndAnOlderRecord(t *testing.T) {
	const old = "www.shop.example. 100 A 192.0.2.1"
	for rule, c := range map[string]struct {
		denied   string
		origin   cache.Origin
		security wire.Security
		wasZone  bool
		ends     bool
	}{
		"of its name":                 {"www.shop.example", cache.OriginNXDomain, wire.Insecure, false, true},
		"not of another type":         {"www.shop.example", cache.OriginNoData, wire.Secure, false, false},
		"not one that is unchecked":   {"www.shop.example", cache.OriginNXDomain, wire.Unchecked, false, false},
		"nor one that is bogus":       {"www.shop.example", cache.OriginNXDomain, wire.Bogus, false, false},
		"a proof of a name above":     {"shop.example", cache.OriginNXDomain, wire.Secure, false, true},
		"not the mere word":           {"shop.example", cache.OriginNXDomain, wire.Insecure, false, false},
		"not of a neighbour":          {"mail.shop.example", cache.OriginNXDomain, wire.Secure, false, false},
		"unless their zone has gone ": {"mail.shop.example", cache.OriginNXDomain, wire.Insecure, true, true},
	} {
		b, q, other := newBench(), ask("www.shop.example", wire.TypeA), ask(c.denied, wire.TypeTXT)
		b.Put(q, answer(wire.Insecure, old))
		if c.wasZone {
			b.Zones().PutDelegation(referral(shopNS))
		}
		b.wait(200)
		l := denial(c.origin, other, soa)
		l.Security = c.security
		b.Put(other, l)
		b.wait(2000)
		_, found := b.Latest(q)
		expect(t, rule, found, !c.ends)
		b.Put(q, answer(wire.Insecure, old))
		b.wait(200)
		expect(t, rule+": a later record", gist(b.Latest(q)), "192.0.2.1")
	}
}

func TestADenialMadeFromProofsEndsTheNamesOtherTypesToo(t *testing.T) {
	b, q := knowingNSEC(), ask("b.example", wire.TypeTXT)
	b.Put(q, lasting(1, answer(wire.Secure, "b.example. 1 TXT old")))
	b.wait(2)
	expect(t, "the denial", gist(b.Recall(ask("b.example", wire.TypeA), Quickly)), "nxdomain")
	b.wait(2000)
	expect(t, "afterwards", gist(b.Latest(q)), "nothing")
}
