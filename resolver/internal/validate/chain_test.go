package validate

import (
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

const unknownAlgorithmDS = "a.example. DS 1 200 2 0000000000000000000000000000000000000000000000000000000000000000"

func TestTheChainOfTrust(t *testing.T) {
	play(t, []scenario{
		{rule: "signed", ask: "www.a.example A", want: secure()},
		{rule: "signed further down", ask: "www.signed.a.example A", want: secure()},
		{rule: "unsigned", ask: "www.plain.a.example A", want: insecure()},
		{rule: "an island", ask: "www.island.a.example A", want: insecure()},
		{rule: "stripped of its signature", ask: "www.a.example A", setUp: stripSignatures,
			want: refused(wire.CodeSignaturesMissing, "www.a.example. A came without a signature, although a.example. is signed")},
		{rule: "stripped of its keys", ask: "www.a.example A",
			setUp: func(w *world, _ string) { w.deny("a.example DNSKEY", cache.OriginNoData, w.evidence("a.example")...) },
			want:  brokenAbove(wire.CodeKeyMissing, "serves no DNSKEY")},
		{rule: "stripped of its DS", ask: "www.a.example A",
			setUp: func(w *world, _ string) { w.deny("a.example DS", cache.OriginNoData, w.evidence("example")...) },
			want:  brokenAbove(wire.CodeDenialMissing, "has no DS")},
		{rule: "unsigned, without proof of that", ask: "www.plain.a.example A",
			setUp: func(w *world, _ string) { stripSignatures(w, "plain.a.example DS") },
			want:  brokenAbove(wire.CodeSignaturesMissing, "")},
		{rule: "a child cannot deny its own DS", ask: "www.island.a.example A",
			setUp: func(w *world, _ string) {
				w.deny("island.a.example DS", cache.OriginNoData, w.evidence("island.a.example")...)
			},
			want: brokenAbove(wire.CodeBogus, "another zone")},
		{rule: "a child cannot sign its own DS", ask: "www.a.example A",
			setUp: func(w *world, _ string) { w.sign(&w.reply("a.example DS").RRset, w.key("a.example")) },
			want:  brokenAbove(wire.CodeBogus, "another zone")},
		{rule: "a break high up spoils everything below", ask: "www.plain.a.example A",
			setUp: func(w *world, _ string) { w.sign(&w.reply("example DS").RRset, w.forgedKey(".")) },
			want:  brokenAbove(wire.CodeKeyMissing, "not a trusted key of the root zone")},
		{rule: "a DS that cannot be fetched decides nothing", ask: "www.a.example A",
			setUp: func(w *world, _ string) { w.fail("a.example DS") },
			want:  verdict{security: wire.Indeterminate, code: wire.CodeUnreachable}},
		{rule: "a DS of an unknown algorithm makes the zone unsigned", ask: "www.a.example A",
			setUp: func(w *world, _ string) { w.sign(w.answer("a.example DS", unknownAlgorithmDS), w.key("example")) },
			want:  verdict{security: wire.Insecure, code: wire.CodeUnsupportedAlgorithm}},
		{rule: "but only if the parent signed it", ask: "www.a.example A",
			setUp: func(w *world, _ string) { w.answer("a.example DS", unknownAlgorithmDS) },
			want:  brokenAbove(wire.CodeSignaturesMissing, "a.example. DS")},
	})
}

func TestKeysAreTrustedOnlyThroughTheDS(t *testing.T) {
	const keys = "a.example DNSKEY"
	play(t, []scenario{
		{rule: "the key that the DS names", ask: keys, want: secure()},
		{rule: "the key that the anchor names", ask: ". DNSKEY", want: secure()},
		{rule: "another key", ask: keys,
			setUp: func(w *world, _ string) { w.net.ZoneNamed("a.example").SetKeys(w.forgedKey("a.example")) },
			want:  refused(wire.CodeKeyMissing, "matches its DS")},
		{rule: "another key that signs a set with the right one in it", ask: keys,
			setUp: func(w *world, _ string) {
				w.net.ZoneNamed("a.example").SetKeys(w.forgedKey("a.example"), w.key("a.example"))
			},
			want: refused(wire.CodeKeyMissing, "not a trusted key")},
		{rule: "no signature", ask: keys, setUp: stripSignatures, want: refused(wire.CodeSignaturesMissing, "DNSKEY")},
		{rule: "a signed alias in place of the keys", ask: keys,
			setUp: func(w *world, _ string) { w.sign(w.answer(keys, "a.example. CNAME b.example."), w.key("a.example")) },
			want:  refused(wire.CodeKeyMissing, "serves no DNSKEY")},
		{rule: "a signed denial of the keys", ask: keys,
			setUp: func(w *world, _ string) { w.net.ZoneNamed("a.example").Remove("a.example", dns.TypeDNSKEY) },
			want:  refused(wire.CodeKeyMissing, "serves no DNSKEY")},
		{rule: "an unsigned denial of the keys", ask: keys,
			setUp: func(w *world, _ string) { w.deny(keys, cache.OriginNoData) },
			want:  refused(wire.CodeKeyMissing, "serves no DNSKEY")},
		{rule: "a DNSKEY that is not at the top of a zone is ordinary data", ask: "www.a.example DNSKEY",
			setUp: func(w *world, _ string) { w.net.ZoneNamed("a.example").AddRRs(w.forgedKey("www.a.example").DNSKEY) },
			want:  secure()},
	})
}

func TestOnlySecureKeysValidate(t *testing.T) {
	zone := wire.MustName("a.example")
	// plant remembers the zone's real keys, changed in some way.
	plant := func(change func(*cache.Entry)) func(*world, string) {
		return func(w *world, _ string) {
			e := w.Keys(zone)
			change(&e)
			w.keys[zone] = e
		}
	}
	const ask = "www.a.example A"
	noKeys := brokenAbove(wire.CodeKeyMissing, "a.example. has a DS record or trust anchor but serves no DNSKEY")
	play(t, []scenario{
		{rule: "bogus keys pass on their fault", ask: ask,
			setUp: func(w *world, _ string) { stripSignatures(w, "a.example DNSKEY") },
			want:  brokenAbove(wire.CodeSignaturesMissing, "a.example. DNSKEY")},
		{rule: "keys that cannot be fetched decide nothing", ask: ask,
			setUp: func(w *world, _ string) { w.fail("a.example DNSKEY") },
			want:  verdict{security: wire.Indeterminate, code: wire.CodeUnreachable, says: "the keys of a.example. could not be fetched: nobody"}},
		{rule: "unchecked keys", ask: ask, setUp: plant(func(e *cache.Entry) { e.Security = wire.Unchecked }), want: noKeys},
		{rule: "a secure set of another type", ask: ask, setUp: plant(func(e *cache.Entry) { e.Type = wire.TypeCNAME }), want: noKeys},
		{rule: "a secure denial", ask: ask, setUp: plant(func(e *cache.Entry) { e.Data = nil }), want: noKeys},
		{rule: "keys from before the zone was signed are fetched again", ask: ask,
			setUp: plant(func(e *cache.Entry) { e.Security = wire.Insecure }), want: secure()},
		{rule: "keys that are still insecure then do not make the zone so", ask: ask,
			setUp: func(w *world, _ string) { w.settle("a.example DNSKEY", cache.Entry{Security: wire.Insecure}) },
			want:  noKeys},
	})
}

func TestEachLinkIsFetchedOnce(t *testing.T) {
	for ask, want := range map[string]string{
		"www.a.example A":       "example. DS, . DNSKEY, a.example. DS, example. DNSKEY, a.example. DNSKEY",
		"www.plain.a.example A": "example. DS, . DNSKEY, a.example. DS, example. DNSKEY, plain.a.example. DS, a.example. DNSKEY",
	} {
		inWorld(t, ask, func(w *world) {
			w.judge(ask)
			if got := strings.Join(w.fetched, ", "); got != want {
				w.Errorf("fetched %s", got)
			}
		})
	}
}

// meaning says in words what a cut stands for.
func meaning(cut *cache.Entry) (words string) {
	if StartsSignedZone(cut) {
		words += "signed zone"
	}
	if StartsNoZone(cut) {
		words += "no zone"
	}
	if cut.Security != wire.Secure {
		words += cut.Security.String()
	}
	if cut.Origin == cache.OriginFailure && cut.Err != nil {
		words += " failure"
	}
	return words
}

func TestWhatACutMeans(t *testing.T) {
	for _, c := range []struct {
		rule, name string
		setUp      func(*world)
		want       string
	}{
		{"an anchor", ".", nil, "signed zone"},
		{"a delegation with a DS", "signed.a.example", nil, "signed zone"},
		{"a delegation without one", "plain.a.example", nil, "insecure"},
		{"anything below that", "www.plain.a.example", nil, "insecure"},
		{"a host", "www.a.example", nil, "no zone"},
		{"an alias", "alias.a.example", nil, "no zone"},
		{"an empty non-terminal", "empty.a.example", nil, "no zone"},
		{"a name that does not exist", "none.a.example", nil, "no zone"},
		{"a name below a DNAME", "x.old.a.example", nil, "no zone"},
		{"an unsigned DS", "a.example", func(w *world) { stripSignatures(w, "a.example DS") }, "bogus failure"},
		{"no reply", "a.example", func(w *world) { w.fail("a.example DS") }, "indeterminate failure"},
		{"a signed delegation under an island", "sub.island.a.example",
			func(w *world) { w.net.Zone("sub.island.a.example", "", testnet.Signed()) }, "insecure"},
		{"the same under an anchor, when only a zone above that is known", "sub.island.a.example", func(w *world) {
			w.net.Zone("sub.island.a.example", "", testnet.Signed())
			w.trust(w.net.ZoneNamed("island.a.example"))
			w.unknown[wire.MustName("island.a.example")] = true
			w.fail("a.example DS")
		}, "signed zone"},
		{"a name error that carries an old proof of a delegation", "plain.a.example", func(w *world) {
			old := w.reply("plain.a.example DS").Extra
			w.settle("plain.a.example DS", cache.Entry{Origin: cache.OriginNXDomain, Security: wire.Secure, Extra: old})
		}, "no zone"},
	} {
		inWorld(t, c.rule, func(w *world) {
			if c.setUp != nil {
				c.setUp(w)
			}
			cut := w.validator.Cut(wire.MustName(c.name))
			if got := meaning(&cut); got != c.want {
				w.Errorf("got %s (%v), want %s", got, cut.Err, c.want)
			}
		})
	}
}

func TestOnlyASecureCutStartsAnything(t *testing.T) {
	for _, security := range []wire.Security{wire.Unchecked, wire.Insecure, wire.Bogus, wire.Indeterminate} {
		for _, ds := range []wire.Records{nil, wire.Records(nil).Add([]byte("a DS"))} {
			cut := cache.Entry{RRset: wire.RRset{Data: ds}, Security: security}
			if StartsSignedZone(&cut) || StartsNoZone(&cut) {
				t.Errorf("a cut that is %s proves something", security)
			}
		}
	}
}

func TestNoDSIsFetchedBelowAnUnsignedZone(t *testing.T) {
	inWorld(t, "a signed zone under an unsigned one", func(w *world) {
		w.net.Zone("sub.plain.a.example", "", testnet.Signed())
		cut := w.validator.Cut(wire.MustName("sub.plain.a.example"))
		if meaning(&cut) != "insecure" || slices.Contains(w.fetched, "sub.plain.a.example. DS") {
			w.Errorf("got %s after fetching %q", meaning(&cut), w.fetched)
		}
	})
}

func TestAnInsecureDSVouchesForNothing(t *testing.T) {
	inWorld(t, "from an unsigned zone that was not known", func(w *world) {
		w.net.Zone("sub.plain.a.example", "", testnet.Signed())
		w.unknown[wire.MustName("plain.a.example")] = true
		if cut := w.validator.Cut(wire.MustName("sub.plain.a.example")); meaning(&cut) != "insecure" || cut.Data != nil {
			w.Errorf("got %s with %q", meaning(&cut), cut.Texts())
		}
	})
}

func TestACutLastsAsLongAsItsEvidence(t *testing.T) {
	inWorld(t, "a DS, and the denial of one", func(w *world) {
		for name, want := range map[string]uint32{"signed.a.example": 3600, "plain.a.example": 300} {
			if cut := w.validator.Cut(wire.MustName(name)); cut.TTL != want {
				w.Errorf("%s lasts %d s, want %d", name, cut.TTL, want)
			}
		}
	})
}

func TestRejectingSHA1MakesItsZonesUnsigned(t *testing.T) {
	play(t, []scenario{
		{rule: "allowed", ask: "www.a.example A", want: secure()},
		{rule: "rejected", ask: "www.a.example A",
			setUp: func(w *world, _ string) { w.validator.RejectSHA1 = true },
			want:  verdict{security: wire.Insecure, code: wire.CodeUnsupportedAlgorithm}},
	}, testnet.Algorithm(dns.RSASHA1))
}
