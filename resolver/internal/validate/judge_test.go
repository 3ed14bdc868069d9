package validate

import (
	"testing"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

// signedBy signs the answer with the real keys of the zones that exist, and forged ones for other names.
func signedBy(zones ...string) func(*world, string) {
	return func(w *world, ask string) {
		var keys []*testnet.Key
		for _, zone := range zones {
			if w.net.ZoneNamed(zone) == nil {
				keys = append(keys, w.forgedKey(zone))
			} else {
				keys = append(keys, w.key(zone))
			}
		}
		w.sign(&w.reply(ask).RRset, keys...)
	}
}

func TestWhoMaySign(t *testing.T) {
	const deep = "x.empty.a.example A"
	anotherZone := refused(wire.CodeBogus, "is signed in the name of another zone than a.example.")
	play(t, []scenario{
		{rule: "a child on its parent's server", from: "a.example", ask: "www.signed.a.example A", want: secure()},
		{rule: "an island on its parent's server", from: "a.example", ask: "www.island.a.example A", want: insecure()},
		{rule: "any zone, through a forwarder", from: ".", ask: "www.signed.a.example A", want: secure()},
		{rule: "not the zone above the one that was asked", ask: deep, setUp: signedBy("example"), want: anotherZone},
		{rule: "not a signed child", ask: deep, setUp: signedBy("signed.a.example"), want: anotherZone},
		{rule: "not an island beside the name", ask: deep, setUp: signedBy("island.a.example"), want: anotherZone},
		{rule: "not a name that is no zone", ask: deep, setUp: signedBy("empty.a.example"),
			want: refused(wire.CodeBogus, "empty.a.example., which is not a zone")},
		{rule: "an island cannot deny its parent's names", ask: "www.a.example A",
			setUp: func(w *world, ask string) { w.deny(ask, cache.OriginNXDomain, w.evidence("island.a.example")...) },
			want:  anotherZone},
		{rule: "a false signer does not hide the true one after it", ask: deep,
			setUp: signedBy("empty.a.example", "a.example"), want: secure()},
		{rule: "nor the true one before it", ask: deep, setUp: signedBy("a.example", "empty.a.example"), want: secure()},
		{rule: "no more than two signers are tried", ask: deep,
			setUp: signedBy("x.empty.a.example", "empty.a.example", "a.example"), want: refused(wire.CodeBogus, "not a zone")},
		{rule: "a signer counts once, however many sets it signed", ask: "x.empty.a.example TXT",
			setUp: func(w *world, ask string) {
				e := w.reply(ask)
				decoy := w.set("x.empty.a.example. NSEC z.a.example. A")
				w.sign(&decoy, w.forgedKey("empty.a.example"))
				e.Extra = append([]wire.RRset{decoy, decoy}, e.Extra...)
			},
			want: secure()},
	})
}

func TestTheZoneThatWasAskedProvesNothingByItself(t *testing.T) {
	play(t, []scenario{
		{rule: "an unsigned zone's server cannot speak for a name outside it", from: "plain.a.example", ask: "www.a.example A",
			setUp: stripSignatures, want: refused(wire.CodeSignaturesMissing, "a.example. is signed")},
		{rule: "nor for its own DS", from: "plain.a.example", ask: "plain.a.example DS",
			setUp: stripSignatures, want: refused(wire.CodeSignaturesMissing, "a.example. is signed")},
		{rule: "a route may name a zone that is none", from: "empty.a.example", ask: "x.empty.a.example A", want: secure()},
		{rule: "which does not excuse a missing signature", from: "empty.a.example", ask: "x.empty.a.example A",
			setUp: stripSignatures, want: refused(wire.CodeSignaturesMissing, "although a.example. is signed")},
	})
}

func TestASignerWhoseCutIsInDoubt(t *testing.T) {
	// An unsigned zone's server also holds a signed child, and nothing tells the child's cut.
	childOfUnsigned := func(w *world, _ string) {
		w.net.Zone("sub.plain.a.example", zoneRecords, testnet.Signed())
		w.unknown[wire.MustName("plain.a.example")] = true
		w.fail("sub.plain.a.example DS")
	}
	play(t, []scenario{
		{rule: "it does not matter below an unsigned zone", from: "a.example", ask: "www.sub.plain.a.example A",
			setUp: childOfUnsigned, want: insecure()},
		{rule: "below a signed zone it decides nothing, and the server may have made the signer up",
			from: "a.example", ask: "www.signed.a.example A",
			setUp: func(w *world, _ string) { w.fail("signed.a.example DS") },
			want:  verdict{security: wire.Indeterminate, code: wire.CodeUnreachable, blame: true}},
		{rule: "a bogus cut below a signed zone is bogus", from: ".", ask: "www.signed.a.example A",
			setUp: func(w *world, _ string) { stripSignatures(w, "signed.a.example DS") },
			want:  refused(wire.CodeSignaturesMissing, "signed.a.example. DS")},
		{rule: "an insecure cut is final, and keeps its reason", from: "example", ask: "www.island.a.example A",
			setUp: func(w *world, _ string) {
				w.cuts[wire.MustName("island.a.example")] = cache.Entry{Security: wire.Insecure, Err: wire.Errorf(wire.CodeIterations, "")}
				w.cuts[wire.MustName("a.example")] = cache.Entry{Security: wire.Insecure}
			},
			want: verdict{security: wire.Insecure, code: wire.CodeIterations}},
	})
}

func TestUnsignedRepliesNeedAProvenInsecureCut(t *testing.T) {
	const child = "www.signed.a.example A"
	play(t, []scenario{
		{rule: "an unsigned child on its parent's server", from: "a.example", ask: "www.plain.a.example A", want: insecure()},
		{rule: "its apex", from: "a.example", ask: "plain.a.example SOA", want: insecure()},
		{rule: "its denial, through a forwarder", from: ".", ask: "none.plain.a.example A", want: insecure()},
		{rule: "its denial without an SOA", from: ".", ask: "none.plain.a.example A",
			setUp: func(w *world, ask string) { w.deny(ask, cache.OriginNXDomain) }, want: insecure()},
		{rule: "nothing below the insecure cut is asked about", from: ".", ask: "www.plain.a.example A",
			setUp: func(w *world, _ string) {
				w.unknown[wire.MustName("plain.a.example")] = true
				w.fail("www.plain.a.example DS")
			},
			want: insecure()},
		{rule: "a signed child is named as the zone at fault", from: ".", ask: child, setUp: stripSignatures,
			want: refused(wire.CodeSignaturesMissing, "although signed.a.example. is signed")},
		{rule: "a denial in the signed parent's name is not excused by the child", from: "a.example", ask: "www.plain.a.example A",
			setUp: func(w *world, ask string) {
				w.deny(ask, cache.OriginNXDomain, w.published("a.example", wire.TypeSOA)...)
				stripSignatures(w, ask)
			},
			want: refused(wire.CodeSignaturesMissing, "a.example. SOA")},
		{rule: "an SOA says nothing of where an answer is from", from: "a.example", ask: "www.plain.a.example A",
			setUp: func(w *world, ask string) { w.reply(ask).Extra = w.published("a.example", wire.TypeSOA) },
			want:  insecure()},
		{rule: "an unsigned child's SOA does not excuse a name outside it", ask: "www.a.example A",
			setUp: func(w *world, ask string) { w.deny(ask, cache.OriginNXDomain, w.evidence("plain.a.example")...) },
			want:  refused(wire.CodeSignaturesMissing, "")},
		{rule: "a bare denial", ask: "www.a.example A",
			setUp: func(w *world, ask string) { w.deny(ask, cache.OriginNXDomain) },
			want:  refused(wire.CodeDenialMissing, "a.example. is signed but denied www.a.example. A without any proof")},
		{rule: "a cut that cannot be fetched decides nothing", from: "a.example", ask: "www.plain.a.example A",
			setUp: func(w *world, _ string) { w.fail("plain.a.example DS") },
			want:  verdict{security: wire.Indeterminate, code: wire.CodeUnreachable, blame: true}},
		{rule: "a false denial of DS is named as the cause", from: "a.example", ask: child,
			setUp: func(w *world, ask string) {
				stripSignatures(w, ask)
				w.deny("signed.a.example DS", cache.OriginNoData, w.evidence("a.example")...)
			},
			want: refused(wire.CodeDenialMissing, "signed.a.example. has no DS")},
		{rule: "a server that strips every signature is blamed for the answer, not for a DS", ask: "www.a.example A",
			setUp: func(w *world, ask string) {
				stripSignatures(w, ask)
				stripSignatures(w, "www.a.example DS")
			},
			want: refused(wire.CodeSignaturesMissing, "www.a.example. A came")},
		{rule: "lost keys are named as the cause", ask: "a.example SOA",
			setUp: func(w *world, ask string) {
				stripSignatures(w, ask)
				w.deny("a.example DNSKEY", cache.OriginNoData)
			},
			want: refused(wire.CodeKeyMissing, "serves no DNSKEY")},
		{rule: "keys that are merely unsigned are not", ask: "a.example SOA",
			setUp: func(w *world, ask string) {
				stripSignatures(w, ask)
				stripSignatures(w, "a.example DNSKEY")
			},
			want: refused(wire.CodeSignaturesMissing, "a.example. SOA")},
		{rule: "nor are keys that a forwarder would not fetch", ask: "a.example SOA",
			setUp: func(w *world, ask string) {
				stripSignatures(w, ask)
				w.settle("a.example DNSKEY", cache.Entry{Security: wire.Indeterminate, Err: wire.Errorf(wire.CodeKeyMissing, "")})
			},
			want: refused(wire.CodeSignaturesMissing, "a.example. SOA")},
	})
}

func TestAliases(t *testing.T) {
	play(t, []scenario{
		{rule: "a signed CNAME", ask: "alias.a.example A", want: secure()},
		{rule: "an unsigned CNAME", ask: "alias.a.example A", setUp: stripSignatures, want: refused(wire.CodeSignaturesMissing, "CNAME")},
		{rule: "a signed DNAME", ask: "x.old.a.example A", want: secure()},
		{rule: "a DNAME is judged where it stands, not where the name would be", ask: "www.plain.a.example A",
			setUp: func(w *world, ask string) { w.answer(ask, "a.example. DNAME evil.example.") },
			want:  refused(wire.CodeSignaturesMissing, "a.example. DNAME")},
	})
}

func TestSignaturesAreNeverSecure(t *testing.T) {
	const ask = "www.a.example RRSIG"
	inWorld(t, "they are passed on as insecure, and kept briefly", func(w *world) {
		*w.reply(ask) = cache.Entry{RRset: w.reply("www.a.example A").Signatures(), Origin: cache.OriginAnswer}
		e, grounds := w.judge(ask)
		w.expect(e, grounds, insecure())
		if e.TTL != maxUnverifiableTTL {
			w.Errorf("kept for %d s", e.TTL)
		}
	})
	play(t, []scenario{
		{rule: "a denial of them needs a proof like any other", ask: ask,
			setUp: func(w *world, ask string) { w.deny(ask, cache.OriginNoData) }, want: refused(wire.CodeDenialMissing, "")},
		{rule: "which a name error can give", ask: "none.a.example RRSIG", want: secure()},
	})
}
