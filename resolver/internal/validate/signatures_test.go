package validate

import (
	"slices"
	"testing"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

const (
	nameError      = "none.a.example A"
	noData         = "www.a.example TXT"
	wildcardAnswer = "x.wild.a.example A"
)

func chains() map[string]testnet.Option {
	return map[string]testnet.Option{"NSEC": testnet.Signed(), "NSEC3": testnet.NSEC3(0, testnet.AllNames)}
}

// proofKinds are the replies of RFC 4035 appendix B and RFC 5155 appendix B that rest on a proof.
func proofKinds() map[string]string {
	return map[string]string{
		"name error":            nameError,
		"no data":               noData,
		"empty non-terminal":    "empty.a.example A",
		"unsigned delegation":   "plain.a.example DS",
		"wildcard answer":       wildcardAnswer,
		"wildcard without data": "x.wild.a.example TXT",
	}
}

func TestEveryRecordOfAProofIsNeeded(t *testing.T) {
	tamperings := map[string]func(w *world, sets []wire.RRset, i int) []wire.RRset{
		"missing": func(_ *world, sets []wire.RRset, i int) []wire.RRset { return slices.Delete(sets, i, i+1) },
		"unsigned": func(_ *world, sets []wire.RRset, i int) []wire.RRset {
			sets[i].Sigs = nil
			return sets
		},
		"signed by the parent": func(w *world, sets []wire.RRset, i int) []wire.RRset {
			w.sign(&sets[i], w.key("example"))
			return sets
		},
		"signed by a forger": func(w *world, sets []wire.RRset, i int) []wire.RRset {
			w.sign(&sets[i], w.forgedKey("a.example"))
			return sets
		},
		"swapped for the rest of the chain": func(w *world, sets []wire.RRset, i int) []wire.RRset {
			return slices.DeleteFunc(w.evidence("a.example"), func(set wire.RRset) bool {
				return set.Type == sets[i].Type && set.Name == sets[i].Name
			})
		},
	}
	for chain, option := range chains() {
		for kind, ask := range proofKinds() {
			inWorld(t, chain+" "+kind, func(w *world) {
				e, grounds := w.judge(ask)
				w.expect(e, grounds, secure())
				whole := e.Extra
				for i, set := range whole {
					if set.Type == wire.TypeSOA {
						continue
					}
					for how, tamper := range tamperings {
						w.validator.Budget = new(dnssec.Budget)
						w.reply(ask).Extra = tamper(w, slices.Clone(whole), i)
						if e, _ := w.judge(ask); e.Security != wire.Bogus {
							w.Errorf("%s with %s %s", e.Security, set.Name, how)
						}
					}
				}
			}, option)
		}
	}
}

func TestAZoneCannotDenyWhatItHas(t *testing.T) {
	deniedBy := func(zone string, origin cache.Origin) func(*world, string) {
		return func(w *world, ask string) { w.deny(ask, origin, w.evidence(zone)...) }
	}
	noName, noType := deniedBy("a.example", cache.OriginNXDomain), deniedBy("a.example", cache.OriginNoData)
	unproven := refused(wire.CodeDenialMissing, "gave no valid proof")
	for chain, option := range chains() {
		t.Run(chain, func(t *testing.T) {
			play(t, []scenario{
				{rule: "a name", ask: "www.a.example A", setUp: noName, want: refused(wire.CodeDenialMissing, "does not exist")},
				{rule: "a type", ask: "www.a.example A", setUp: noType, want: refused(wire.CodeDenialMissing, "has no A record")},
				{rule: "an alias", ask: "alias.a.example A", setUp: noType, want: unproven},
				{rule: "a wildcard's answer", ask: wildcardAnswer, setUp: noName, want: unproven},
				{rule: "a name below a DNAME", ask: "x.old.a.example A", setUp: noName, want: unproven},
				{rule: "a name in its child", from: "a.example", ask: "www.signed.a.example A", setUp: noName, want: unproven},
				{rule: "a type at its child's apex", from: "a.example", ask: "signed.a.example MX", setUp: noType, want: unproven},
				{rule: "a name, by putting the wildcard in its place", ask: "m.wild.a.example A",
					setUp: func(w *world, ask string) {
						e := w.reply(ask)
						e.Data = w.reply(wildcardAnswer).Data
						e.Sigs = w.reply(wildcardAnswer).Sigs
						e.Extra = w.evidence("a.example")
					},
					want: refused(wire.CodeDenialMissing, "the wildcard applies")},
			}, option)
		})
	}
}

func TestSignaturesMustHold(t *testing.T) {
	const ask = "www.a.example A"
	play(t, []scenario{
		{rule: "altered data", ask: ask,
			setUp: func(w *world, _ string) { w.reply(ask).Data = w.set("x. A 203.0.113.1").Data },
			want:  refused(wire.CodeBogus, "does not match its data")},
		{rule: "an expired signature", ask: ask,
			setUp: func(w *world, _ string) { w.signFor(-time.Second, &w.reply(ask).RRset, w.key("a.example")) },
			want:  refused(wire.CodeSignatureExpired, "")},
		{rule: "an unsigned SOA beside a good proof", ask: noData,
			setUp: func(w *world, ask string) { w.reply(ask).Extra[0].Sigs = nil },
			want:  refused(wire.CodeSignaturesMissing, "SOA")},
		{rule: "another zone's SOA beside a good proof", ask: noData,
			setUp: func(w *world, ask string) { w.reply(ask).Extra[0] = w.published("example", wire.TypeSOA)[0] },
			want:  refused(wire.CodeBogus, "SOA")},
		{rule: "an unsigned record beside a good proof", ask: noData, setUp: addUnsignedProof,
			want: refused(wire.CodeSignaturesMissing, "NSEC")},
		{rule: "the same beside a wildcard's proof", ask: wildcardAnswer, setUp: addUnsignedProof,
			want: refused(wire.CodeSignaturesMissing, "NSEC")},
	})
}

func addUnsignedProof(w *world, ask string) {
	e := w.reply(ask)
	e.Extra = append(e.Extra, w.set("y.a.example. NSEC z.a.example. A"))
}

func TestTheProofDecidesTheKindOfDenial(t *testing.T) {
	signed := func(w *world, record string) wire.RRset {
		set := w.set(record)
		w.sign(&set, w.key("a.example"))
		return set
	}
	compact := func(w *world, ask string) {
		w.reply(ask).Extra = []wire.RRset{signed(w, `none.a.example. NSEC \000.none.a.example. RRSIG NSEC TYPE128`)}
	}
	replayed := func(w *world, ask string) {
		e := w.reply(ask)
		e.Extra = append(e.Extra, signed(w, "none.a.example. NSEC old.a.example. TXT"))
	}
	optOut := testnet.NSEC3(0, testnet.OptOut)
	for _, c := range []struct {
		rule, ask     string
		chain         testnet.Option
		setUp         func(*world, string)
		claimed, want cache.Origin
		security      wire.Security
	}{
		{"a name error", nameError, testnet.Signed(), nil, cache.OriginNXDomain, cache.OriginNXDomain, wire.Secure},
		{"NXDOMAIN for a name that exists", noData, testnet.Signed(), nil, cache.OriginNXDomain, cache.OriginNoData, wire.Secure},
		{"NXDOMAIN for an empty non-terminal", "empty.a.example A", testnet.Signed(), nil, cache.OriginNXDomain, cache.OriginNoData, wire.Secure},
		{"NOERROR for a name that does not exist", nameError, testnet.Signed(), nil, cache.OriginNoData, cache.OriginNoData, wire.Bogus},
		{"a compact denial", nameError, testnet.Signed(), compact, cache.OriginNXDomain, cache.OriginNoData, wire.Secure},
		{"a name error beside a record from when the name existed", nameError, testnet.NSEC3(0, testnet.AllNames), replayed, cache.OriginNXDomain, cache.OriginNXDomain, wire.Secure},
		{"a name error in an opt-out span", nameError, optOut, nil, cache.OriginNXDomain, cache.OriginNXDomain, wire.Insecure},
		{"NXDOMAIN that opt-out half supports as no data", "x.wild.a.example TXT", optOut, nil, cache.OriginNXDomain, cache.OriginNXDomain, wire.Bogus},
	} {
		inWorld(t, c.rule, func(w *world) {
			if c.setUp != nil {
				c.setUp(w, c.ask)
			}
			w.reply(c.ask).Origin = c.claimed
			if e, _ := w.judge(c.ask); e.Origin != c.want || e.Security != c.security {
				w.Errorf("got %s %s (%v)", e.Security, e.Origin, e.Err)
			}
		}, c.chain)
	}
}

func TestWhatNSEC3CannotProveIsInsecure(t *testing.T) {
	t.Run("opt-out", func(t *testing.T) {
		play(t, []scenario{
			{rule: "an unsigned delegation", ask: "www.plain.a.example A", want: insecure()},
			{rule: "a wildcard's answer", ask: wildcardAnswer, want: insecure()},
			{rule: "but a name in the chain is still secure", ask: noData, want: secure()},
			{rule: "and must still be signed", ask: "www.a.example A", setUp: stripSignatures, want: refused(wire.CodeSignaturesMissing, "")},
		}, testnet.NSEC3(0, testnet.OptOut))
	})
	t.Run("too many iterations", func(t *testing.T) {
		unchecked := verdict{security: wire.Insecure, code: wire.CodeIterations}
		play(t, []scenario{
			{rule: "a denial", ask: nameError, want: unchecked},
			{rule: "a wildcard's answer", ask: wildcardAnswer, want: unchecked},
			{rule: "but the records must still be signed", ask: nameError,
				setUp: func(w *world, ask string) { w.sign(&w.reply(ask).Extra[1], w.forgedKey("a.example")) },
				want:  refused(wire.CodeKeyMissing, "NSEC3")},
		}, testnet.NSEC3(dnssec.MaxIterations+1, testnet.AllNames))
	})
}

func TestAnEntryKeepsOnlyItsOwnProof(t *testing.T) {
	for _, c := range []struct {
		rule, ask string
		chain     testnet.Option
		// padding is the zone whose proofs the server sends as well.
		padding string
	}{
		{"an answer needs none", "www.a.example A", testnet.Signed(), "a.example"},
		{"nor do keys", "a.example DNSKEY", testnet.Signed(), "a.example"},
		{"a wildcard's answer keeps what it rests on", wildcardAnswer, testnet.Signed(), "a.example"},
		{"or all, if they go unchecked", wildcardAnswer, testnet.NSEC3(dnssec.MaxIterations+1, testnet.AllNames), "example"},
		{"a denial drops another zone's", nameError, testnet.Signed(), "example"},
	} {
		inWorld(t, c.rule, func(w *world) {
			own := w.reply(c.ask).Extra
			w.reply(c.ask).Extra = slices.Concat(own, w.published(c.padding, wire.TypeNSEC))
			e, _ := w.judge(c.ask)
			if Failed(&e) || !slices.Equal(owners(e.Extra), owners(own)) {
				w.Errorf("%s with %q, want %q", e.Security, owners(e.Extra), owners(own))
			}
		}, c.chain)
	}
}

func owners(sets []wire.RRset) (names []string) {
	for _, set := range sets {
		names = append(names, set.Name.String())
	}
	return names
}

// A client that sets CD is given a bogus entry, and must see what the server sent.
func TestABogusEntryKeepsAllThatCameWithIt(t *testing.T) {
	for _, ask := range []string{nameError, wildcardAnswer} {
		inWorld(t, ask, func(w *world) {
			sent := slices.Concat(w.published("a.example", wire.TypeSOA), w.published("example", wire.TypeNSEC))
			w.reply(ask).Extra = sent
			if e, _ := w.judge(ask); e.Security != wire.Bogus || !slices.Equal(owners(e.Extra), owners(sent)) {
				w.Errorf("%s with %q", e.Security, owners(e.Extra))
			}
		})
	}
}

func TestTheGroundsNameTheSignerAndTheWildcard(t *testing.T) {
	zone := wire.MustName("a.example")
	for ask, want := range map[string]Grounds{
		"www.a.example A":       {Signer: zone},
		"a.example DNSKEY":      {Signer: zone},
		"a.example DS":          {Signer: zone.Parent()},
		nameError:               {Signer: zone},
		wildcardAnswer:          {Signer: zone, Wildcard: wire.MustName("*.wild.a.example")},
		"www.plain.a.example A": {},
	} {
		inWorld(t, ask, func(w *world) {
			if _, got := w.judge(ask); got != want {
				w.Errorf("got %+v, want %+v", got, want)
			}
		})
	}
}

// RFC 4035 §5.3.3.
func TestNothingOutlivesItsSignature(t *testing.T) {
	const ask, keys, inflated = "www.a.example A", "a.example DNSKEY", 1_000_000
	answer := func(e *cache.Entry) *wire.RRset { return &e.RRset }
	lastProof := func(e *cache.Entry) *wire.RRset { return &e.Extra[len(e.Extra)-1] }
	for _, c := range []struct {
		rule, ask string
		signed    func(*cache.Entry) *wire.RRset
		remaining time.Duration
		minTTL    uint32
		want      uint32
	}{
		{"the signed TTL undoes an inflated one", ask, answer, 24 * time.Hour, 0, 3600},
		{"a configured minimum overrides the signed TTL", ask, answer, 24 * time.Hour, 7200, 7200},
		{"but not the signature's end", ask, answer, time.Minute, 7200, 60},
		{"keys end with their signature", keys, answer, time.Minute, 0, 60},
		{"a denial ends with its proof", nameError, lastProof, time.Minute, 0, 60},
		{"a wildcard's answer ends with its proof", wildcardAnswer, lastProof, time.Minute, 0, 60},
	} {
		inWorld(t, c.rule, func(w *world) {
			w.validator.MinTTL = c.minTTL
			w.signFor(c.remaining, c.signed(w.reply(c.ask)), w.key("a.example"))
			w.reply(c.ask).TTL = inflated
			if e, _ := w.judge(c.ask); e.Security != wire.Secure || e.TTL != c.want {
				w.Errorf("%s for %d s, want %d", e.Security, e.TTL, c.want)
			}
		})
	}
}
