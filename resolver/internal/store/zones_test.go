package store

import (
	"testing"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

const ds = "example. 100 DS 1 13 2 00"

func delegation(zone string, ttl uint32) cache.Entry {
	e := cache.Entry{RRset: *set(zone + " NS ns.example."), Origin: cache.OriginReferral}
	e.TTL = ttl
	return e
}

func (b bench) closest(text, top string) string {
	e, ok := b.Zones().Closest(name(text), name(top))
	if !ok {
		return "nothing"
	}
	return e.Name.String()
}

func TestAWalkStartsAtTheDeepestFreshDelegation(t *testing.T) {
	b := newBench()
	b.Zones().PutDelegation(delegation("example.", 200))
	b.Zones().PutDelegation(delegation("sub.example.", 100))
	expect(t, "the deepest", b.closest("www.sub.example", "."), "sub.example.")
	expect(t, "at the top", b.closest("www.sub.example", "sub.example"), "sub.example.")
	expect(t, "none above the top", b.closest("www.corp.example", "corp.example"), "nothing")
	expect(t, "none at all", b.closest("www.org", "."), "nothing")
	b.wait(100)
	expect(t, "the deepest has expired", b.closest("www.sub.example", "."), "example.")
	_, found := b.Zones().Delegation(name("sub.example"))
	expect(t, "it can still be had by name", found, true)
}

func TestADelegationWithATTLOf0ServesOneQuestion(t *testing.T) {
	b := newBench()
	b.Zones().PutDelegation(delegation("example.", 0))
	b.Zones().PutDelegation(delegation("org.", 0))
	expect(t, "that question", b.closest("www.example", "."), "example.")
	_, found := b.askedAbout("www.example").Zones().Delegation(name("example"))
	expect(t, "another", found, false)
}

func TestAFalseDelegationIsForgottenEverywhere(t *testing.T) {
	b := newBench()
	b.Zones().PutDelegation(delegation("example.", shortTTL))
	b.Zones().ForgetDelegation(name("example"))
	expect(t, "the zone", b.closest("www.example", "."), "nothing")
}

func TestAZonesOwnServersAreNeitherItsDelegationNorAnAnswer(t *testing.T) {
	b := newBench()
	b.Zones().PutChildServers(delegation("example.", 100))
	expect(t, "a delegation", b.closest("example", "."), "nothing")
	expect(t, "an answer", gist(b.Stored(Ask(name("example"), wire.TypeNS, Unchecked))), "nothing")
}

func TestThatANameIsNoCutHoldsForOneZoneAndItsTTL(t *testing.T) {
	b, zone, host := newBench(), name("example"), name("a.b.example")
	b.Zones().NoteNoCut(zone, host, 100)
	b.Zones().NoteNoCut(zone, host, 0)
	expect(t, "that zone", b.Zones().KnowsNoCut(zone, host), true)
	expect(t, "another", b.Zones().KnowsNoCut(name("b.example"), host), false)
	b.wait(100)
	expect(t, "later", b.Zones().KnowsNoCut(zone, host), false)
}

func TestAReferralUndoesOnlyTheProofThatThereIsNoZone(t *testing.T) {
	cut := AskCut(name("example"))
	for want, evidence := range map[string]*Link{"nothing": denial(cache.OriginNoData, cut), "1 13 2 00": answer(wire.Secure, ds)} {
		b := newBench()
		for _, q := range []Question{cut, cut.As(Validated)} {
			b.Put(q, lasting(shortTTL, evidence))
			b.ShortLived.Keep(q, *evidence)
		}
		b.Zones().ReconsiderCut(cut.Name)
		expect(t, "the cut", gist(b.Stored(cut)), want)
		expect(t, "the DS set", gist(b.Stored(cut.As(Validated))), want)
	}
}
