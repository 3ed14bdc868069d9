package store

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// nsecChain returns that of a zone with two wildcards, a host and an unsigned delegation.
func nsecChain() []string {
	return []string{
		"example. 300 NSEC *.alias.example. NS SOA RRSIG NSEC",
		"*.alias.example. 300 NSEC down.example. CNAME RRSIG NSEC",
		"down.example. 300 NSEC sub.example. A RRSIG NSEC",
		"sub.example. 300 NSEC *.wild.example. NS RRSIG NSEC",
		"*.wild.example. 300 NSEC www.example. A TXT RRSIG NSEC",
		"www.example. 300 NSEC example. A RRSIG NSEC",
	}
}

// nsec3Chain returns that of the same zone.
func nsec3Chain(flags int) (records []string) {
	types := map[string]string{}
	for owner, list := range map[string]string{
		"": "NS SOA RRSIG", "alias.": "", "*.alias.": "CNAME RRSIG", "down.": "A RRSIG", "sub.": "NS",
		"wild.": "", "*.wild.": "A TXT RRSIG", "www.": "A RRSIG",
	} {
		types[dns.HashName(owner+"example.", dns.SHA1, 0, "")] = list
	}
	hashes := slices.Sorted(maps.Keys(types))
	for i, hash := range hashes {
		records = append(records, fmt.Sprintf("%s.example. 300 NSEC3 1 %d 0 - %s %s", hash, flags, hashes[(i+1)%len(hashes)], types[hash]))
	}
	return records
}

func (b bench) keep(l *Link) { b.Proofs().Keep(&l.Entry, validate.Grounds{Signer: name("example")}) }

func (b bench) keepWildcard(wildcard string, l *Link) {
	b.Proofs().Keep(&l.Entry, validate.Grounds{Signer: name("example"), Wildcard: name(wildcard)})
}

// knowing returns a bench that has seen these sets in a denial, and an answer from each wildcard.
func knowing(evidence ...string) bench {
	b := newBench()
	b.keep(denial(cache.OriginNoData, ask("www.example", wire.TypeTXT), evidence...))
	b.keepWildcard("*.wild.example", answer(wire.Secure, "x.wild.example. 200 A 192.0.2.7"))
	b.keepWildcard("*.alias.example", answer(wire.Secure, "x.alias.example. 200 CNAME www.example."))
	return b
}

func knowingNSEC() bench { return knowing(append(nsecChain(), soa)...) }

func (b bench) synthesised(text string, t wire.Type) string {
	return gist(b.Proofs().Synthesise(ask(text, t), Thoroughly))
}

func TestWhatAZonesDenialsSayOfOtherQuestions(t *testing.T) {
	for kind, chain := range map[string][]string{"NSEC": nsecChain(), "NSEC3": nsec3Chain(0)} {
		for rule, c := range map[string]struct {
			name string
			t    wire.Type
			want string
		}{
			"no such name":                    {"b.example", wire.TypeA, "nxdomain"},
			"no such record":                  {"www.example", wire.TypeAAAA, "nodata"},
			"a record that exists":            {"www.example", wire.TypeA, "nothing"},
			"a wildcard's records":            {"y.wild.example", wire.TypeA, "192.0.2.7"},
			"those that were not seen":        {"y.wild.example", wire.TypeTXT, "nothing"},
			"those that it lacks":             {"y.wild.example", wire.TypeAAAA, "nodata"},
			"a wildcard's alias":              {"y.alias.example", wire.TypeA, "www.example."},
			"which does not hide keys":        {"y.alias.example", wire.TypeDNSKEY, "nothing"},
			"the parent denies DS":            {"sub.example", wire.TypeDS, "nodata"},
			"but nothing in the child":        {"www.sub.example", wire.TypeA, "nothing"},
			"a zone does not deny its own DS": {"example", wire.TypeDS, "nothing"},
			"another zone":                    {"b.org", wire.TypeA, "nothing"},
			"ANY is left to the servers":      {"b.example", wire.TypeANY, "nothing"},
			"and so is RRSIG":                 {"b.example", wire.TypeRRSIG, "nothing"},
		} {
			expect(t, kind+": "+rule, knowing(append(chain, soa)...).synthesised(c.name, c.t), c.want)
		}
	}
}

func TestASynthesisedLinkHasItsProofAndEndsWithIt(t *testing.T) {
	b := knowingNSEC()
	b.wait(95)
	for q, want := range map[Question]string{
		ask("www.example", wire.TypeAAAA): "example. 5 SOA, www.example. 5 NSEC, www.example. 5 AAAA",
		ask("y.wild.example", wire.TypeA): "*.wild.example. 5 NSEC, y.wild.example. 5 A",
	} {
		l, _ := b.Recall(q, Quickly)
		expect(t, "the sets", outline(append(l.Extra, l.RRset)...), want)
		expect(t, "the verdict", l.Security, wire.Secure)
		expect(t, "due", b.Store.IsDue(&l.Entry), false)
	}
	b.wait(5)
	expect(t, "later", b.synthesised("www.example", wire.TypeAAAA), "nothing")
	expect(t, "counted", b.Store.Counters.Synthesised.Load(), 2)
}

func TestDenialsThatSpeakForNoOtherQuestion(t *testing.T) {
	for rule, evidence := range map[string][]string{
		"without an SOA":         nsecChain(),
		"with opt-out":           append(nsec3Chain(1), soa),
		"signed for a question":  append(nsecChain(), soa, `x.example. 300 NSEC \000.x.example. RRSIG NSEC`),
		"the wildcard uncovered": {soa, "down.example. 300 NSEC sub.example. A RRSIG NSEC"},
	} {
		expect(t, rule, knowing(evidence...).synthesised("gone.example", wire.TypeA), "nothing")
	}
}

func TestAnOptOutRecordIsNotUsedEvenForItsOwner(t *testing.T) {
	expect(t, "the link", knowing(append(nsec3Chain(1), soa)...).synthesised("www.example", wire.TypeAAAA), "nothing")
}

func TestAWildcardAnswersOnlyForANameThatIsProvenMissing(t *testing.T) {
	chain := nsec3Chain(0)
	for i := range chain {
		b := knowing(append(slices.Delete(slices.Clone(chain), i, i+1), soa)...)
		b.keepWildcard("*.example", answer(wire.Secure, "x.example. 200 A 192.0.2.66"))
		expect(t, "without "+chain[i], b.synthesised("www.example", wire.TypeA), "nothing")
	}
}

func TestAWildcardsNSECOrTypeZeroIsNeverMistakenForAProof(t *testing.T) {
	b := knowingNSEC()
	expect(t, "its NSEC, for another name", b.synthesised("y.wild.example", wire.TypeNSEC), "nothing")
	b.keepWildcard("*.wild.example", answer(wire.Secure, "x.wild.example. 200 NSEC zzz.example. A RRSIG NSEC"))
	expect(t, "the chain is as it was", b.synthesised("y.wild.example", wire.TypeTXT), "nothing")
	typeZero := answer(wire.Secure, "x.wild.example. 200 NS evil.example.")
	typeZero.Type = 0
	b.keepWildcard("*.wild.example", typeZero)
	expect(t, "below the wildcard", b.synthesised("a.*.wild.example", wire.TypeA), "nxdomain")
}

func TestHashingIsLeftToThoseWhoHaveTheTimeAndIsDoneOnce(t *testing.T) {
	b, q := knowing(append(nsec3Chain(0), soa)...), ask("b.example", wire.TypeA)
	expect(t, "quickly", gist(b.Recall(q, Quickly)), "nothing")
	expect(t, "thoroughly", gist(b.Recall(q, Thoroughly)), "nxdomain")
	expect(t, "quickly, again", gist(b.Recall(q, Quickly)), "nxdomain")
}

func TestAnswersFromNSECTakeNoRoom(t *testing.T) {
	b, q := knowingNSEC(), ask("b.example", wire.TypeA)
	expect(t, "the link", gist(b.Recall(q, Quickly)), "nxdomain")
	expect(t, "entries", len(b.Store.Cache.Inspect(q.Name)), 0)
}

func TestFailingToSynthesiseLeavesTheStaleAnswer(t *testing.T) {
	b, q := knowing(nsec3Chain(0)...), ask("b.example", wire.TypeA)
	b.Put(q, lasting(1, answer(wire.Secure, "b.example. A 192.0.2.1")))
	b.wait(1)
	expect(t, "without an SOA", gist(b.Recall(q, Thoroughly)), "nothing")
	expect(t, "stale", gist(b.Latest(q)), "192.0.2.1")
}

func TestAnExpiredNSECDeniesNothingThoughItsSOAIsFresh(t *testing.T) {
	b := knowingNSEC()
	b.wait(100)
	b.keep(denial(cache.OriginNoData, www(Validated), soa))
	expect(t, "the link", b.synthesised("www.example", wire.TypeAAAA), "nothing")
}

func TestOrdinaryRecordsAreNoProof(t *testing.T) {
	b := newBench()
	b.keep(answer(wire.Secure, address))
	expect(t, "entries", b.Store.Cache.Stats().RRsets.Entries, 0)
}

func TestWhoIsNotAnsweredFromProofs(t *testing.T) {
	root, zone := dnssec.Anchors{wire.Root: nil}, name("a.gone.example")
	under := func(settings policy.Settings) func(bench, *Question) {
		return func(b bench, _ *Question) { b.Policy = policy.New(settings) }
	}
	for rule, c := range map[string]struct {
		change func(bench, *Question)
		want   string
	}{
		"most are":                {func(bench, *Question) {}, "nxdomain"},
		"a client that set CD":    {func(_ bench, q *Question) { q.Purpose = CheckingDisabled }, "nothing"},
		"the search for a cut":    {func(_ bench, q *Question) { *q = AskCut(q.Name) }, "nothing"},
		"under no anchor":         {under(policy.Settings{}), "nothing"},
		"under a negative anchor": {under(policy.Settings{Anchors: root, InsecureZones: policy.Zones{zone: true}}), "nothing"},
		"under a deeper anchor":   {under(policy.Settings{Anchors: dnssec.Anchors{wire.Root: nil, zone: nil}}), "nothing"},
		"under a route":           {under(policy.Settings{Anchors: root, Routes: policy.Routes{zone: {Zone: upstream.Zone{Name: zone, Role: reply.Stub}}}}), "nothing"},
	} {
		b, q := knowingNSEC(), ask("www.a.gone.example", wire.TypeA)
		b.keep(denial(cache.OriginNXDomain, ask("gone.example", wire.TypeA), soa))
		c.change(b, &q)
		expect(t, rule, gist(b.Recall(q, Thoroughly)), c.want)
	}
}

func TestARefreshOrATailoredQuestionIsNotAnsweredFromDenials(t *testing.T) {
	b, q := knowingNSEC(), ask("b.example", wire.TypeA)
	expect(t, "a refresh", gist(b.Recall(q, ToRefresh)), "nothing")
	q.Subnet = netip.MustParsePrefix("198.51.100.0/24")
	expect(t, "with a subnet", gist(b.Recall(q, Thoroughly)), "nothing")
}

func TestAggressiveUseCanBeTurnedOff(t *testing.T) {
	b := knowingNSEC()
	b.Store.NoAggressiveNSEC = true
	expect(t, "the link", b.synthesised("b.example", wire.TypeA), "nothing")
}

func TestWhatAnEntrySaysOfTheNamesBelowIt(t *testing.T) {
	top := ask("old.example", wire.TypeDNAME)
	dname := answer(wire.Secure, "old.example. 100 DNAME new.example.")
	for rule, c := range map[string]struct {
		kept       *Link
		name, want string
	}{
		"nothing exists below no name":  {denial(cache.OriginNXDomain, top, soa), "a.b.old.example", "nxdomain"},
		"nor any type at it":            {denial(cache.OriginNXDomain, top, soa), "old.example", "nxdomain"},
		"names beside it may":           {denial(cache.OriginNXDomain, top, soa), "new.example", "nothing"},
		"a DNAME redirects those below": {dname, "a.old.example", "a.new.example."},
		"but not its owner":             {dname, "old.example", "nothing"},
		"the lack of one does not":      {denial(cache.OriginNoData, top, soa), "a.old.example", "nothing"},
		"nor does a CNAME":              {answer(wire.Secure, "old.example. 100 CNAME new.example."), "a.old.example", "nothing"},
	} {
		b, q := newBench(), ask(c.name, wire.TypeA)
		b.keep(c.kept)
		l, found := b.Recall(q, Quickly)
		expect(t, rule, gist(l, found), c.want)
		if found && l.Name != q.Name {
			t.Errorf("%s: the link is for %s", rule, l.Name)
		}
		b.wait(100)
		expect(t, rule+", later", gist(b.Recall(q, Quickly)), "nothing")
	}
}

func TestAProofWithATTLOf0LeavesThoseThatAreKept(t *testing.T) {
	b := knowingNSEC()
	b.keep(lasting(0, denial(cache.OriginNoData, www(Validated), soa)))
	expect(t, "the link", b.synthesised("b.example", wire.TypeA), "nxdomain")
}

func TestWhatAProofHasOvertakenDoesNotComeBackStale(t *testing.T) {
	for _, rrtype := range []wire.Type{wire.TypeA, wire.TypeDS} {
		for _, record := range []string{address, alias} {
			b, q := newBench(), ask("www.example", rrtype)
			b.Put(q, answer(wire.Secure, record))
			b.wait(100)
			b.keep(denial(cache.OriginNXDomain, ask("example", wire.TypeA)))
			expect(t, "at first", gist(b.Recall(q, Quickly)), "nxdomain")
			b.wait(100)
			expect(t, rrtype.String()+", "+record, gist(b.Latest(q)), "nothing")
		}
	}
}
