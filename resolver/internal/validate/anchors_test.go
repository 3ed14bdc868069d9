package validate

import (
	"slices"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

// anchored adds a signed zone that its parent knows nothing of, makes its key an anchor, and then tampers.
func anchored(zone string, tamper ...func(*world, string)) func(*world, string) {
	return func(w *world, ask string) {
		w.trust(w.net.Zone(zone, zoneRecords, testnet.Signed(), testnet.NotDelegated()))
		for _, step := range tamper {
			step(w, ask)
		}
	}
}

func withoutRootAnchor(w *world, _ string) { delete(w.anchors, wire.Root) }

func TestValidationStartsAtTheClosestAnchor(t *testing.T) {
	const zone, ask = "own.plain.a.example", "www.own.plain.a.example A"
	play(t, []scenario{
		{rule: "an anchor below an unsigned zone", ask: ask, setUp: anchored(zone), want: secure()},
		{rule: "the unsigned zone's server cannot lift it", from: "plain.a.example", ask: ask,
			setUp: anchored(zone, stripSignatures), want: refused(wire.CodeSignaturesMissing, zone)},
		{rule: "a signed zone above cannot sign in its place", from: "a.example", ask: ask,
			setUp: anchored(zone, signedBy("a.example")), want: refused(wire.CodeBogus, "another zone")},
		{rule: "an anchor outranks the parent's DS", ask: "www.a.example A",
			setUp: func(w *world, _ string) {
				w.anchors[wire.MustName("a.example")] = w.convert(w.forgedKey("a.example").ToDS(dns.SHA256)).Data
			},
			want: brokenAbove(wire.CodeKeyMissing, "matches its DS record or trust anchor")},
		{rule: "an anchor of an unknown algorithm makes its zone unsigned", ask: "www.a.example A",
			setUp: func(w *world, _ string) { w.anchors[wire.MustName("a.example")] = w.set(unknownAlgorithmDS).Data },
			want:  verdict{security: wire.Insecure, code: wire.CodeUnsupportedAlgorithm}},
		{rule: "under no anchor nothing is secure", ask: "www.a.example A", setUp: withoutRootAnchor, want: insecure()},
		{rule: "nor is any denial", ask: "none.a.example A", setUp: withoutRootAnchor, want: insecure()},
	})
}

func TestAnAliasFromAboveCannotBypassAnAnchor(t *testing.T) {
	const zone = "own.plain.a.example"
	forge := func(record string) func(*world, string) {
		return func(w *world, ask string) { w.answer(ask, record) }
	}
	play(t, []scenario{
		{rule: "an unsigned DNAME", from: "plain.a.example", ask: "www." + zone + " A",
			setUp: anchored(zone, forge("plain.a.example. DNAME evil.example.")),
			want:  refused(wire.CodeBogus, zone+". has a trust anchor, but the DNAME record of plain.a.example. redirects it")},
		{rule: "a signed DNAME", from: "a.example", ask: "www." + zone + " A",
			setUp: anchored(zone, forge("a.example. DNAME evil.example."), signedBy("a.example")),
			want:  refused(wire.CodeBogus, "redirects it from above")},
		{rule: "a CNAME in place of the DS set", ask: zone + " DS",
			setUp: anchored(zone, forge(zone+". CNAME evil.example.")), want: refused(wire.CodeBogus, "the CNAME record")},
		{rule: "the DS set itself is the parent's to give", ask: "a.example DS",
			setUp: func(w *world, _ string) { w.trust(w.net.ZoneNamed("a.example")) }, want: secure()},
		{rule: "and to deny", ask: zone + " DS", setUp: anchored(zone), want: insecure()},
		{rule: "a denial of CNAME is no alias", ask: zone + " CNAME", setUp: anchored(zone), want: secure()},
		{rule: "the anchored zone's own CNAME", ask: "alias." + zone + " A", setUp: anchored(zone), want: secure()},
		{rule: "its own DNAME at its apex", ask: "www." + zone + " A",
			setUp: anchored(zone, forge(zone+". DNAME new.example."), signedBy(zone)), want: secure()},
	})
}

func TestAZoneAboveMaySayThatAnAnchoredZoneIsGone(t *testing.T) {
	const zone, ask, keys = "own.a.example", "www.own.a.example A", "own.a.example DNSKEY"
	// deniedAbove has a.example answer the questions, as it does when it has no delegation.
	deniedAbove := func(questions ...string) func(*world, string) {
		return func(w *world, _ string) {
			for _, text := range questions {
				*w.reply(text) = w.ask("a.example", text)
			}
		}
	}
	keysGone := func(w *world, text string) {
		deniedAbove(keys)(w, text)
		e, _ := w.judgeFrom("a.example", keys)
		w.settle(keys, e)
	}
	keysAre := func(origin cache.Origin, security wire.Security) func(*world, string) {
		return func(w *world, _ string) {
			w.settle(keys, cache.Entry{Origin: origin, Security: security, Err: wire.Errorf(wire.CodeBogus, "")})
		}
	}
	change := func(change func(*cache.Entry)) func(*world, string) {
		return func(w *world, ask string) { change(w.reply(ask)) }
	}
	// With no anchor above, nothing would check the denial, so these must not get that far.
	unchecked := func(tamper ...func(*world, string)) func(*world, string) {
		return anchored(zone, slices.Insert(tamper, 0, deniedAbove(ask), keysGone, withoutRootAnchor)...)
	}
	anotherZone, noKeys := refused(wire.CodeBogus, "another zone"), refused(wire.CodeKeyMissing, "serves no DNSKEY")
	play(t, []scenario{
		{rule: "its keys", from: "a.example", ask: keys, setUp: anchored(zone, deniedAbove(keys)), want: secure()},
		{rule: "a name in it, when its keys are gone too", from: "a.example", ask: ask,
			setUp: anchored(zone, deniedAbove(ask), keysGone), want: secure()},
		{rule: "with the verdict of the zone above", from: "a.example", ask: ask, setUp: unchecked(), want: insecure()},
		{rule: "which has to prove it", from: "a.example", ask: ask,
			setUp: anchored(zone, deniedAbove(ask), keysGone, change(func(e *cache.Entry) { e.Extra = e.Extra[:1] })),
			want:  refused(wire.CodeDenialMissing, "")},
		{rule: "not while its keys are there", from: "a.example", ask: ask, setUp: anchored(zone, deniedAbove(ask)), want: anotherZone},
		{rule: "not on a bogus denial of its keys", from: "a.example", ask: ask,
			setUp: anchored(zone, deniedAbove(ask), keysAre(cache.OriginNXDomain, wire.Bogus)), want: anotherZone},
		{rule: "not by a denial of one type", from: "a.example", ask: ask,
			setUp: unchecked(change(func(e *cache.Entry) { e.Origin = cache.OriginNoData })), want: noKeys},
		{rule: "not from the anchored zone's own server", from: zone, ask: ask, setUp: unchecked(), want: noKeys},
		{rule: "not without an SOA", from: "a.example", ask: ask,
			setUp: unchecked(change(func(e *cache.Entry) { e.Extra = e.Extra[1:] })), want: noKeys},
		{rule: "not with an unsigned SOA", from: "a.example", ask: ask, setUp: unchecked(stripSignatures), want: noKeys},
		{rule: "not with the anchored zone's own SOA", from: "a.example", ask: ask,
			setUp: unchecked(func(w *world, ask string) { w.reply(ask).Extra = w.published(zone, wire.TypeSOA) }),
			want:  brokenAbove(wire.CodeKeyMissing, "serves no DNSKEY")},
	})
}
