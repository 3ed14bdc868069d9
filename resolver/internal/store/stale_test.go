package store

import (
	"testing"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

func TestAnExpiredAnswerServesForThreeDaysWithAShortTTL(t *testing.T) {
	for age, want := range map[int]struct {
		ttl          uint32
		stale, found bool
	}{99: {1, false, true}, 100: {StaleTTL, true, true}, 100 + (72 * 3600): {StaleTTL, true, true}, 101 + (72 * 3600): {}} {
		b := newBench()
		b.Put(www(Validated), answer(wire.Secure, address))
		b.wait(age)
		l, found := b.Latest(www(Validated))
		if found != want.found || (found && (l.TTL != want.ttl || l.Stale != want.stale)) {
			t.Errorf("at the age of %d s: got %t, %+v", age, found, l)
		}
	}
}

func TestWhatHasNotExpiredIsNotCalledStale(t *testing.T) {
	b := newBench()
	b.Put(www(CheckingDisabled), answer(wire.Unchecked, address))
	b.wait(uncheckedLife)
	if l, found := b.Latest(www(CheckingDisabled)); !found || l.Stale || l.TTL != 100-uncheckedLife {
		t.Errorf("got %t, %+v", found, l)
	}
}

func TestBogusDataIsNeverServedStale(t *testing.T) {
	b := newBench()
	b.PutFailure(www(Validated), bogus(OfName))
	b.wait(MinFailureTTL)
	expect(t, "CD", gist(b.Latest(www(CheckingDisabled))), "nothing")
}

func TestStaleDataHidesAFailureToReachServersButNotOneToValidate(t *testing.T) {
	for want, failure := range map[string]Link{"192.0.2.1": unreachable(OfName), "failure": bogus(OfName)} {
		b := newBench()
		b.Put(www(Validated), answer(wire.Secure, address))
		b.wait(100)
		b.PutFailure(www(Validated), failure)
		expect(t, failure.Security.String(), gist(b.Latest(www(Validated))), want)
		b.wait(MinFailureTTL)
		expect(t, failure.Security.String()+", later", gist(b.Latest(www(Validated))), "192.0.2.1")
	}
}

func TestAFailureToValidateHidesNeitherFreshDataNorAnothersStaleData(t *testing.T) {
	b := newBench()
	b.Put(www(Validated), answer(wire.Secure, address))
	b.PutFailure(www(Validated), bogus(OfName))
	expect(t, "fresh", gist(b.Latest(www(Validated))), "192.0.2.1")
	b.wait(100)
	b.askedAbout("evil.example").PutFailure(www(Validated), bogus(OfQuestion))
	expect(t, "stale", gist(b.Latest(www(Validated))), "192.0.2.1")
}

func TestTheLaterOfTwoStaleAnswersIsTaken(t *testing.T) {
	b := newBench()
	b.Put(www(Validated), answer(wire.Secure, address))
	b.wait(1)
	b.Put(ask("www.example", wire.TypeAAAA), answer(wire.Secure, alias))
	b.wait(200)
	expect(t, "the link", gist(b.Latest(www(Validated))), "cdn.example.")
}

func TestAFreshProofBeatsAStaleAnswer(t *testing.T) {
	b := newBench()
	b.Put(www(Validated), answer(wire.Secure, address))
	b.wait(100)
	b.keep(denial(cache.OriginNXDomain, ask("example", wire.TypeA)))
	expect(t, "the link", gist(b.Latest(www(Validated))), "nxdomain")
}

func TestUnsignedDataIsNotServedStaleOnceItsZoneIsSigned(t *testing.T) {
	signed := func(b bench) { b.Put(AskCut(name("example")), answer(wire.Secure, ds)) }
	cutAtWWW := func(security wire.Security) func(bench) {
		return func(b bench) {
			signed(b)
			cut := denial(cache.OriginReferral, AskCut(name("www.example")))
			cut.Security = security
			b.Put(AskCut(name("www.example")), cut)
		}
	}
	notValidated := func(b bench) {
		signed(b)
		b.Policy, _ = b.Policy.WithInsecureZones([]wire.Name{name("example")})
	}
	nothing := func(bench) {}
	unsignedDenial := denial(cache.OriginNoData, www(Validated))
	unsignedDenial.Security = wire.Insecure
	for rule, c := range map[string]struct {
		before func(bench)
		link   *Link
		after  func(bench)
		want   string
	}{
		"signed since":              {nothing, answer(wire.Insecure, address), signed, "nothing"},
		"and the name is no zone":   {nothing, answer(wire.Insecure, address), cutAtWWW(wire.Secure), "nothing"},
		"an unsigned zone below it": {nothing, answer(wire.Insecure, address), cutAtWWW(wire.Insecure), "192.0.2.1"},
		"signed only before":        {signed, answer(wire.Insecure, address), nothing, "192.0.2.1"},
		"nothing is known":          {nothing, answer(wire.Insecure, address), nothing, "192.0.2.1"},
		"under a negative anchor":   {nothing, answer(wire.Insecure, address), notValidated, "192.0.2.1"},
		"secure data":               {nothing, answer(wire.Secure, address), signed, "192.0.2.1"},
		"a denial, as by opt-out":   {nothing, unsignedDenial, signed, "nodata"},
	} {
		b := newBench()
		c.before(b)
		b.wait(1)
		b.Put(www(Validated), c.link)
		b.wait(100)
		c.after(b)
		expect(t, rule, gist(b.Latest(www(Validated))), c.want)
	}
}
