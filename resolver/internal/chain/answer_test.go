package chain

import (
	"slices"
	"testing"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/wire"
)

const soa = ". 900 SOA ns. admin. 1 2 3 4 900"

func stale(l store.Link) store.Link {
	l.Stale = true
	return l
}

func TestAnAnswerIsAsSecureAsItsWeakestLink(t *testing.T) {
	weakestFirst := []wire.Security{wire.Bogus, wire.Unchecked, wire.Insecure, wire.Secure}
	q := query("a", wire.TypeA)
	q.Purpose = store.CheckingDisabled
	for i, first := range weakestFirst {
		for j, last := range weakestFirst {
			a := answer(t, q, plainRules(), judged(first, link("a. 100 CNAME b.")), judged(last, link("b. 50 A 192.0.2.1")))
			if want := weakestFirst[min(i, j)]; a.Security != want || a.Authentic != (want == wire.Secure) {
				t.Errorf("%s and %s: got %s, authentic %t", first, last, a.Security, a.Authentic)
			}
		}
	}
}

func TestAnAnswerLastsAsLongAsItsShortestLinkAndGivesTheFirstReason(t *testing.T) {
	first, last := link("a. 50 CNAME b."), link("b. 100 A 192.0.2.1")
	first.Err = wire.Errorf(wire.CodeOther, "first")
	last.Err = wire.Errorf(wire.CodeOther, "last")
	if a := answer(t, query("a", wire.TypeA), plainRules(), first, last); a.TTL != 50 || a.Reuse != 45 || a.Err != first.Err {
		t.Errorf("got %+v", a)
	}
}

func TestOneStaleLinkMakesTheAnswerStale(t *testing.T) {
	first, last := link("a. 50 CNAME b."), link("b. 100 A 192.0.2.1")
	for i, links := range [][]store.Link{{first, last}, {stale(first), last}, {first, stale(last)}} {
		if a := answer(t, query("a", wire.TypeA), plainRules(), links...); a.Stale != (i > 0) {
			t.Errorf("chain %d: got %+v", i, a)
		}
	}
}

func TestWhatEachKindOfLinkPutsInAnAnswer(t *testing.T) {
	const proof, compact = "p. 900 NSEC q. A", `a. 900 NSEC \000.a. RRSIG NSEC TYPE128`
	for rule, c := range map[string]struct {
		link               store.Link
		rcode              wire.Rcode
		records, authority string
		compact            bool
	}{
		"a denial's sets end with it":        {link: empty(cache.OriginNXDomain, "a.", wire.TypeA, soa, proof), rcode: wire.NXDomain, authority: ". 100 SOA, p. 100 NSEC"},
		"no such record":                     {link: empty(cache.OriginNoData, "a.", wire.TypeA, soa), authority: ". 100 SOA"},
		"no alias":                           {link: empty(cache.OriginNoData, "a.", wire.TypeCNAME, soa), authority: ". 100 SOA"},
		"a compact denial is of the name":    {link: empty(cache.OriginNoData, "a.", wire.TypeA, compact), rcode: wire.NXDomain, authority: "a. 100 NSEC", compact: true},
		"a wildcard's proof has its own TTL": {link: link("a. 100 A 192.0.2.1", proof), records: "a. 100 A", authority: "p. 900 NSEC"},
		"unless the answer is stale":         {link: stale(link("a. 30 A 192.0.2.1", proof)), records: "a. 30 A", authority: "p. 30 NSEC"},
		"a DNAME comes before its alias":     {link: link("a. 100 CNAME b.", ". 900 DNAME c."), records: ". 100 DNAME, a. 100 CNAME"},
		"a DNAME's result is too long":       {link: empty(cache.OriginAnswer, "a.", wire.TypeCNAME, ". 900 DNAME c."), rcode: wire.YXDomain, records: ". 100 DNAME"},
		"one set answers ANY":                {link: empty(cache.OriginAnswer, "a.", wire.TypeANY, "a. 900 A 192.0.2.1", proof), records: "a. 100 A", authority: "p. 900 NSEC"},
		"that may be an NSEC, and no denial": {link: empty(cache.OriginAnswer, "a.", wire.TypeANY, compact), records: "a. 100 NSEC"},
	} {
		q := &Query{Question: wire.Question{Name: c.link.Name, Type: c.link.Type}}
		a := answer(t, q, plainRules(), c.link)
		if a.Rcode != c.rcode || outline(a.Records) != c.records || outline(a.Authority) != c.authority || a.Compact != c.compact {
			t.Errorf("%s: got %s, %q, %q, compact %t", rule, a.Rcode, outline(a.Records), outline(a.Authority), a.Compact)
		}
	}
}

func TestADNAMEThatIsPassedTwiceIsGivenOnce(t *testing.T) {
	const dname = "old. 100 DNAME new."
	a := answer(t, query("a.old", wire.TypeA), plainRules(),
		link("a.old. 100 CNAME a.new.", dname), link("a.new. 100 CNAME b.old."),
		link("b.old. 100 CNAME b.new.", dname), link("b.new. 100 A 192.0.2.1"))
	if len(a.Records) != 5 {
		t.Errorf("got %s", outline(a.Records))
	}
}

func TestTwoLinksProofs(t *testing.T) {
	const earlier = "p. 100 NSEC r. NS"
	for rule, c := range map[string]struct {
		later      string
		sets       int
		consistent bool
	}{
		"the same is given once":         {earlier, 1, true},
		"another owner's is added":       {"q. 100 NSEC s. NS", 2, true},
		"and one of the other type":      {"p. 100 NSEC3 1 0 0 - 00000000000000000000000000000000 A", 2, true},
		"and the child's at a cut":       {"p. 100 NSEC a.p. NS SOA", 2, true},
		"a changed one replaces the old": {"p. 100 NSEC q. NS", 1, false},
	} {
		a := answer(t, query("a", wire.TypeA), plainRules(), link("a. 100 CNAME b.", earlier), link("b. 100 A 192.0.2.1", c.later))
		if len(a.Authority) != c.sets || !slices.Equal(a.Authority[c.sets-1].Data, set(c.later).Data) {
			t.Errorf("%s: got %+v", rule, a.Authority)
		}
		if a.Authentic != c.consistent || (a.Reuse > 0) != c.consistent {
			t.Errorf("%s: authentic %t, to be reused for %d s", rule, a.Authentic, a.Reuse)
		}
	}
}

func TestLastIsOnlyASetOfTheTypeWanted(t *testing.T) {
	a := Answer{Records: []wire.RRset{set("a. 100 CNAME b."), set("b. 100 A 192.0.2.1")}}
	if a.Last(wire.TypeA) != &a.Records[1] || a.Last(wire.TypeCNAME) != nil || new(Answer).Last(wire.TypeA) != nil {
		t.Error("it is another")
	}
}
