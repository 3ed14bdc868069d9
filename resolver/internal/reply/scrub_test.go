package reply

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/wire"
)

// kept returns every set that a reply refers to.
func kept(r *Reply) (all []wire.RRset) {
	for _, set := range []*wire.RRset{r.Data, r.SOA, r.NS} {
		if set != nil {
			all = append(all, *set)
		}
	}
	return slices.Concat(all, r.Proofs, r.Glue)
}

func expectKept(t *testing.T, rules map[string]meaning) {
	t.Helper()
	for rule, c := range rules {
		r := c.classify(t)
		var got []string
		for _, set := range kept(&r) {
			got = append(got, fmt.Sprint(set.Name, " ", set.Type))
		}
		if strings.Join(slices.Compact(got), ", ") != c.want {
			t.Errorf("%s: kept %q, want %q", rule, got, c.want)
		}
	}
}

// RFC 5452 §6.
func TestOnlyConfiguredServersSpeakForOtherZones(t *testing.T) {
	const (
		above       = "example. SOA ns. h. 1 1 1 1 60\nexample. NSEC z.example. NS\n"
		foreignNS   = "b.a.example. NS ns.bank.example.\n"
		foreignGlue = "ns.bank.example. A 203.0.113.1\n"
	)
	expectKept(t, map[string]meaning{
		"an SOA and a proof":        {exchange{flags: wire.AA, authority: above}, ""},
		"the same from a stub":      {exchange{role: Stub, flags: wire.AA, authority: above}, "example. SOA, example. NSEC"},
		"the same from a forwarder": {exchange{role: Forwarder, authority: above}, "example. SOA, example. NSEC"},
		"the parent's servers":      {exchange{flags: wire.AA, answer: address, authority: parentNS}, asked + " A"},
		"glue":                      {exchange{authority: foreignNS, additional: foreignGlue}, "b.a.example. NS"},
		"glue from a stub":          {exchange{role: Stub, authority: foreignNS, additional: foreignGlue}, "b.a.example. NS, ns.bank.example. A"},
		"an answer":                 {exchange{zone: wire.MustName("c.example"), flags: wire.AA, answer: address}, ""},
	})
}

func TestOnlyWhatBearsOnTheQuestionIsKept(t *testing.T) {
	const (
		glue      = "ns.b.a.example. A 192.0.2.1\nns.b.a.example. AAAA 2001:db8::1\n"
		unrelated = "mail.a.example. A 203.0.113.1\nns.b.a.example. TXT x\n"
	)
	expectKept(t, map[string]meaning{
		"the addresses of the servers named":  {exchange{authority: childNS, additional: unrelated + glue}, "b.a.example. NS, ns.b.a.example. A, ns.b.a.example. AAAA"},
		"no address without servers":          {exchange{flags: wire.AA, answer: address, additional: glue}, asked + " A"},
		"the DS of the cut":                   {exchange{authority: childNS + "b.a.example. DS 1 13 2 00"}, "b.a.example. DS, b.a.example. NS"},
		"no other DS":                         {exchange{authority: childNS + "c.a.example. DS 1 13 2 00"}, "b.a.example. NS"},
		"the first alias alone":               {exchange{flags: wire.AA, answer: asked + " CNAME mail.a.example.\n" + unrelated}, asked + " CNAME"},
		"the zone's servers beside an answer": {exchange{flags: wire.AA, answer: address, authority: ownNS}, asked + " A, a.example. NS"},
		"servers that are the answer, with their glue": {
			exchange{qtype: wire.TypeNS, flags: wire.AA, answer: asked + " NS NS.b.a.example.", authority: ownNS, additional: glue},
			asked + " NS, ns.b.a.example. A, ns.b.a.example. AAAA"},
		"both kinds of proof": {
			exchange{flags: wire.AA, authority: "a.example. NSEC z.a.example. A\nh.a.example. NSEC3 1 0 0 - 00000000000000000000000000000000 A\n" + unrelated},
			"a.example. NSEC, h.a.example. NSEC3"},
		"no proof that is only a signature": {exchange{flags: wire.AA, authority: signature("a.example.", "NSEC", "a.example.")}, ""},
	})
}

// RFC 8482 §4.1.
func TestOneSetAnswersANY(t *testing.T) {
	const (
		proof = asked + " NSEC z.a.example. A\n"
		key   = asked + " DNSKEY 257 3 13 AAAA\n"
		text  = asked + " TXT x\n"
	)
	answered := func(answer string) exchange { return exchange{qtype: wire.TypeANY, flags: wire.AA, answer: answer} }
	expectKept(t, map[string]meaning{
		"the first":                    {answered(address + text), asked + " A"},
		"rather than a proof":          {answered(proof + text), asked + " TXT"},
		"rather than a key":            {answered(key + text), asked + " TXT"},
		"a proof if there is no other": {answered(proof), asked + " NSEC"},
		"never another name's":         {answered("x." + address + text), asked + " TXT"},
		"never a signature alone":      {answered(signature(asked, "A", "a.example.") + text), asked + " TXT"},
	})
}

func TestAllOfANamesSignaturesAnswerRRSIG(t *testing.T) {
	answer := signature(asked+" 60", "TXT", "a.example.") + signature(asked, "MX", "a.example.") + signature("x."+asked, "A", "a.example.")
	r := exchange{qtype: wire.TypeRRSIG, flags: wire.AA, answer: answer}.classify(t)
	if r.Kind != Answer || r.Data.Type != wire.TypeRRSIG || r.Data.Data.Count() != 2 || r.Data.TTL != 60 {
		t.Errorf("got %s, %+v", &r, r.Data)
	}
	if r := (exchange{qtype: wire.TypeRRSIG, flags: wire.AA, answer: address}).classify(t); r.Kind != NoData {
		t.Errorf("an unsigned set gave %s", &r)
	}
}

func TestBothSidesOfACutKeepTheirOwnProofAndSignature(t *testing.T) {
	const cut = "a.example."
	proofs := ProofsIn(sets(t, cut+" NSEC b.example. NS\n"+signature(cut, "NSEC", "example.")+
		cut+" NSEC www.a.example. NS SOA\n"+signature(cut, "NSEC", cut)))
	var got []string
	for _, set := range proofs {
		got = append(got, fmt.Sprint(set.Texts(), dnssec.Signers(&set)))
	}
	if want := []string{"[b.example. NS] [example.]", "[www.a.example. NS SOA] [a.example.]"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

// Whether a signature fits is for the validator to say, which can then name the fault.
func TestALoneProofKeepsEverySignature(t *testing.T) {
	proofs := ProofsIn(sets(t, "a.example. NSEC b.example. NS\n"+signature("a.example.", "NSEC", "a.example.")))
	if len(proofs) != 1 || proofs[0].Sigs.Count() != 1 {
		t.Errorf("got %+v", proofs)
	}
}

// numbered repeats a line, with its number in place of each "#".
func numbered(n int, line string) (text string) {
	for i := range n {
		text += strings.ReplaceAll(line, "#", fmt.Sprint(i)) + "\n"
	}
	return text
}

func TestWhatOneMessageBringsIsBounded(t *testing.T) {
	r := exchange{
		authority:  numbered(100, "b.a.example. NS ns#.a.example.") + numbered(20, "n#.a.example. NSEC z.a.example. A"),
		additional: numbered(100, "ns#.a.example. A 192.0.2.#"),
	}.classify(t)
	if len(r.Glue) != maxGlueSets || len(r.Proofs) != maxProofSets {
		t.Errorf("kept %d addresses and %d proofs", len(r.Glue), len(r.Proofs))
	}
	if proofs := ProofsIn(sets(t, numbered(20, "a.example. NSEC n#.a.example. A"))); len(proofs) > maxProofSets {
		t.Errorf("kept %d proofs with one owner", len(proofs))
	}
}

func TestLaterTargets(t *testing.T) {
	for rule, c := range map[string]struct{ answer, want string }{
		"an answer has none":           {address, "[]"},
		"the first target is not one":  {alias, "[]"},
		"they may lie in any zone":     {"edge.test. CNAME host.test.\ncdn.example. CNAME edge.test.\n" + alias, "[edge.test. host.test.]"},
		"they must continue the chain": {alias + "other.example. CNAME edge.test.", "[]"},
		"a signature leads nowhere":    {alias + signature("cdn.example.", "CNAME", "example."), "[]"},
		"a loop ends":                  {alias + "cdn.example. CNAME cdn.example.", "[cdn.example. cdn.example. cdn.example. cdn.example.]"},
	} {
		if r := (exchange{flags: wire.AA, answer: c.answer}).classify(t); fmt.Sprint(r.LaterTargets) != c.want {
			t.Errorf("%s: got %s", rule, r.LaterTargets)
		}
	}
}
