package store

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

// signature returns one that would not verify, which nothing here checks.
func signature(owner, rrtype string, labels int, signer string) string {
	return fmt.Sprintf("%s 9999 RRSIG %s 13 %d 9999 20300101000000 20200101000000 1 %s AAAA", owner, rrtype, labels, signer)
}

func TestWhatIsKeptOfAReply(t *testing.T) {
	const own = "v.example. 50 NSEC x.example. A"
	var (
		signed   = set(address, signature("www.example.", "A", 2, "example."))
		expanded = set(address, signature("www.example.", "A", 1, "example."))
		ownProof = sets(own, signature("v.example.", "NSEC", 2, "example."))
		childs   = sets("v.sub.example. 50 NSEC x.sub.example. A", signature("v.sub.example.", "NSEC", 3, "sub.example."))
		longSOA  = set("example. 999999 SOA ns. admin. 1 2 3 4 999999")
	)
	for rule, c := range map[string]struct {
		reply reply.Reply
		want  string
	}{
		"the upper bound":                {reply.Reply{Data: set("www.example. 999999 A 192.0.2.1")}, "answer 86400: "},
		"the lower bound":                {reply.Reply{Data: set("www.example. 1 A 192.0.2.1")}, "answer 10: "},
		"records need no proof":          {reply.Reply{Data: signed, Proofs: ownProof}, "answer 100: "},
		"a wildcard ends with its proof": {reply.Reply{Data: expanded, Proofs: ownProof}, "answer 50: v.example. 50 NSEC"},
		"an unsigned proof is judged":    {reply.Reply{Data: expanded, Proofs: sets("v.example. 1 NSEC x.example. A")}, "answer 10: v.example. 10 NSEC"},
		"but not another zone's":         {reply.Reply{Data: expanded, Proofs: sets("v.org. 50 NSEC x.org. A")}, "answer 100: "},
		"nor one that a child signed":    {reply.Reply{Data: expanded, Proofs: childs}, "answer 100: "},
		"no such name":                   {reply.Reply{Kind: reply.NXDomain, SOA: set(soa), NegativeTTL: 60}, "nxdomain 60: example. 300 SOA"},
		"a denial ends with its proof":   {reply.Reply{Kind: reply.NoData, SOA: set(soa), NegativeTTL: 60, Proofs: ownProof}, "nodata 50: example. 300 SOA, v.example. 50 NSEC"},
		"and after three hours":          {reply.Reply{Kind: reply.NoData, SOA: longSOA, NegativeTTL: 999999}, "nodata 10800: example. 86400 SOA"},
		"a proof alone gives a TTL":      {reply.Reply{Kind: reply.NoData, Proofs: ownProof}, "nodata 50: v.example. 50 NSEC"},
		"a TTL alone will do":            {reply.Reply{Kind: reply.NoData, NegativeTTL: 1}, "nodata 10: "},
		"a bare denial is not kept":      {reply.Reply{Kind: reply.NXDomain}, "nxdomain 0: "},
	} {
		s := Store{MinTTL: 10 * time.Second, MaxTTL: 24 * time.Hour, MinNegativeTTL: 10 * time.Second, MaxNegativeTTL: 3 * time.Hour}
		e := s.EntryFor(www(Validated).Question, &c.reply)
		expect(t, rule, fmt.Sprintf("%s %d: %s", e.Origin, e.TTL, outline(e.Extra...)), c.want)
		expect(t, rule, wire.Question{Name: e.Name, Type: e.Type}, www(Validated).Question)
		expect(t, rule, e.Security, wire.Unchecked)
	}
}

func TestServersLastNoLongerThanTheirGlueOrTheirParent(t *testing.T) {
	r := reply.Reply{
		NS:   set("example. 100 NS ns.example.", signature("example.", "NS", 1, "example.")),
		Glue: sets("ns.example. 80 A 192.0.2.53"),
	}
	for limit, want := range map[uint32]uint32{1000: 80, 5: 5} {
		s := Store{MinTTL: 10 * time.Second, MaxTTL: time.Hour}
		e := s.ServersEntry(&r, cache.OriginReferral, limit)
		if e.TTL != want || e.Sigs != nil || len(e.Extra) != 1 || e.Origin != cache.OriginReferral {
			t.Errorf("within %d s: got %+v", limit, e)
		}
	}
}

func TestADNAMEImpliesAnAliasIfThatFits(t *testing.T) {
	dname := answer(wire.Secure, "old. 100 DNAME longer.example.").Entry
	e := Redirect(name("www.old"), dname)
	expect(t, "the sets", outline(e.Extra[0], e.RRset), "old. 100 DNAME, www.old. 100 CNAME")
	expect(t, "the target", e.Target(), name("www.longer.example"))
	expect(t, "an alias", IsAlias(&e), true)
	tooLong := Redirect(name(strings.Repeat("a.", 124)+"old"), dname)
	expect(t, "too long, and an alias", IsAlias(&tooLong), false)
	expect(t, "the DNAME is an alias", IsAlias(&dname), false)
}
