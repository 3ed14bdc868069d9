package dnssec

import (
	"slices"
	"strings"
	"testing"

	"github.com/rootward/rootward/wire"
)

// RFC 5155 §9.2: an unsigned delegation may lie in any opt-out span.
func TestWhatRestsOnAnOptOutSpanIsInsecure(t *testing.T) {
	c := optOutChain(t)
	for _, d := range []struct {
		kind  string
		claim claim
		names string
	}{
		{"no DS at a delegation that is left out", noData("open", wire.TypeDS), "@ open"},
		{"no DS below a name that is left out", noData("far.away", wire.TypeDS), "@ away"},
		{"no data at a name that is left out", noData("away", wire.TypeA), "@ away"},
		{"name error", nameError("nope"), "@ nope *"},
		{"wildcard answer", expansion("x.pool", "*.pool"), "x.pool"},
		{"wildcard no data", noData("x.pool", wire.TypeA), "pool x.pool"},
		{"no DS beside a wildcard alias", noData("x.any", wire.TypeDS), "any x.any"},
	} {
		needed := c.about(d.names)
		wantSecurity(t, d.kind, d.claim(c.proof(needed)), wire.Insecure)
		wantSecurity(t, d.kind+", with the whole chain", d.claim(c.proof(c.sets)), wire.Insecure)
		for _, missing := range needed {
			wantUnproven(t, d.kind+", with a record missing", d.claim(c.proof(except(needed, missing))))
			wantUnproven(t, d.kind+", with a record swapped", d.claim(c.proof(except(c.sets, missing))))
		}
	}
	if _, ok := c.proof(c.sets).SourceOfSynthesis(in("x.pool")); ok {
		t.Error("a wildcard may answer for a name in an opt-out span")
	}
}

func TestOptOutLeavesWhatIsSignedAsItWas(t *testing.T) {
	c := optOutChain(t)
	wantSecurity(t, "no data", noData("www", wire.TypeMX)(c.proof(c.sets)), wire.Secure)
	for what, claim := range map[string]claim{
		"a signed delegation has no DS":       noData("sealed", wire.TypeDS),
		"a name below it has no DS":           noData("inner.sealed", wire.TypeDS),
		"a name below it does not exist":      nameError("inner.sealed"),
		"a name with records does not exist":  nameError("www"),
		"a wildcard does not exist":           nameError("x.pool"),
		"a wildcard lacks a type that it has": noData("x.pool", wire.TypeTXT),
	} {
		wantUnproven(t, what, claim(c.proof(c.sets)))
	}
	hidden := except(c.sets, c.about("sealed")[0])
	wantUnproven(t, "a signed delegation whose record is withheld", noData("sealed", wire.TypeDS)(c.proof(hidden)))
}

func TestANamesOwnHashOutweighsARecordThatCoversIt(t *testing.T) {
	c := nsec3Chain(t, parentZone())
	older := nsec3Chain(t, parentZone().without("own.pool", "*.pool", "sealed", "lab", "host.lab"))
	mixed := slices.Concat(older.sets, c.sets)
	for what, claim := range map[string]claim{
		"the name":              nameError("sealed"),
		"the wildcard":          nameError("x.pool"),
		"the next closer name":  expansion("x.own.pool", "*.pool"),
		"a delegation above it": nameError("x.sealed"),
	} {
		wantSecurity(t, what+" was absent", claim(c.proof(older.sets)), wire.Secure)
		wantUnproven(t, what+" is present", claim(c.proof(mixed)))
	}
	orphan := slices.Concat(older.sets, c.about("host.lab"))
	wantUnproven(t, "the name is present, and its parent absent", nameError("host.lab")(c.proof(orphan)))
}

func TestTheLastHashSpansBothEndsOfTheChain(t *testing.T) {
	for _, c := range []struct {
		owner, next, name byte
		want              bool
	}{
		{3, 7, 5, true}, {3, 7, 2, false}, {3, 7, 3, false}, {3, 7, 7, false}, {3, 7, 8, false},
		{7, 3, 8, true}, {7, 3, 2, true}, {7, 3, 3, false}, {7, 3, 5, false}, {7, 3, 7, false},
		{5, 5, 4, true}, {5, 5, 6, true}, {5, 5, 5, false},
	} {
		r := nsec3{owner: hash{c.owner}, next: hash{c.next}}
		if got := r.covers(hash{c.name}); got != c.want {
			t.Errorf("%+v: got %t", c, got)
		}
	}
}

// RFC 5155 §8.2. The stranger is its chain's only record, so it would cover any hash.
func TestRecordsThatAreHashedOtherwiseDoNotCombine(t *testing.T) {
	c := nsec3Chain(t, parentZone())
	for what, h := range map[string]hashing{"salt": {iterations: 2, salt: "beef"}, "iterations": {iterations: 3, salt: "5eed"}} {
		stranger := h.chain(t, contents{zone, map[string]string{"@": "NS SOA"}}).sets
		wantUnproven(t, "other "+what, nameError("www")(c.proof(append(c.about("@"), stranger...))))
	}
}

// RFC 9276 §3.2.
func TestTooManyIterationsMakeAProofInsecureUnhashed(t *testing.T) {
	most := hashing{iterations: MaxIterations, salt: "00"}.chain(t, parentZone())
	wantSecurity(t, "at the limit", nameError("nope")(most.proof(most.sets)), wire.Secure)
	if !ShowsDelegation(in("open"), most.sets) {
		t.Error("a record at the limit shows no delegation")
	}

	costly := hashing{iterations: MaxIterations + 1, salt: "00"}.chain(t, parentZone())
	var budget Budget
	finding := nameError("nope")(NewProof(zone, costly.sets, &budget))
	wantSecurity(t, "over the limit", finding, wire.Insecure)
	wantCode(t, "over the limit", finding.Err, wire.CodeIterations)
	if _, hashes := budget.Spent(); hashes != 0 || ShowsDelegation(in("open"), costly.sets) {
		t.Errorf("records over the limit were hashed; %d were charged", hashes)
	}
}

func TestACostlyRecordExcusesNothingElse(t *testing.T) {
	costly := hashing{iterations: MaxIterations + 1, salt: "00"}
	records := costly.chain(t, parentZone()).sets
	eachChain(t, func(t *testing.T, chainOf func(testing.TB, contents) chain) {
		c := chainOf(t, parentZone())
		wantUnproven(t, "beside records that can be checked", nameError("www")(c.proof(slices.Concat(records, c.sets))))
	})
	wantUnproven(t, "a name outside its zone", nameError("outside.")(NewProof(zone, records, new(Budget))))
	wantUnproven(t, "from the child", nameError("www")(NewProof(zone, costly.chain(t, childZone()).sets, new(Budget))))
}

// RFC 5155 §8.1 and §8.2.
func TestAnNSEC3RecordThatIsNotUnderstoodIsIgnored(t *testing.T) {
	c := nsec3Chain(t, parentZone())
	genuine := c.about("open")[0]
	label, rdata := genuine.Name.FirstLabel(), string(genuine.Data.First())
	const hashLengthAt = nsec3FixedLen + 2
	for what, r := range map[string]struct{ label, rdata string }{
		"another hash algorithm":      {label, "\x02" + rdata[1:]},
		"an unknown flag":             {label, "\x01\x02" + rdata[2:]},
		"another length of hash":      {label, rdata[:hashLengthAt] + "\x13" + rdata[hashLengthAt+1:]},
		"no room for the next hash":   {label, rdata[:hashLengthAt+20]},
		"no room for the salt":        {label, rdata[:nsec3FixedLen]},
		"no room for the parameters":  {label, rdata[:nsec3FixedLen-1]},
		"a byte after the bitmap":     {label, rdata + "\x01"},
		"a short owner":               {label[:24], rdata},
		"an owner with a line break":  {label[:8] + `\010` + label[8:], rdata},
		"an owner with padding":       {label[:31] + "=", rdata},
		"a long owner":                {label + "00000000", rdata},
		"an owner that is not base32": {label + "zzzzzzzz", rdata},
	} {
		records := []wire.RRset{wire.NewRRset(in(r.label), wire.TypeNSEC3, 60, []byte(r.rdata))}
		wantUnproven(t, what, noData("open", wire.TypeDS)(c.proof(records)))
		if ShowsDelegation(in("open"), records) || Reusable(&records[0]) {
			t.Errorf("%s: it shows a delegation or is reusable", what)
		}
	}
}

func TestAProofHashesEachNameOnceAndNoneOutsideItsZone(t *testing.T) {
	c := nsec3Chain(t, parentZone())
	var budget Budget
	proof := NewProof(zone, c.sets, &budget)
	for _, claim := range []claim{nameError("a.nope"), noData("a.nope", wire.TypeA), nameError("outside.")} {
		claim(proof)
	}
	if _, hashes := budget.Spent(); hashes != len(strings.Fields("a.nope nope @ *")) {
		t.Errorf("%d hashes", hashes)
	}
}

func TestAProofStopsHashingAtTheFirstStepThatFails(t *testing.T) {
	c := nsec3Chain(t, parentZone())
	for what, claim := range map[string]claim{"name error": nameError("nope"), "no data": noData("nope", wire.TypeA)} {
		var budget Budget
		wantUnproven(t, what, claim(NewProof(zone, except(c.sets, c.about("nope")[0]), &budget)))
		if _, hashes := budget.Spent(); hashes != len(strings.Fields("nope @")) {
			t.Errorf("%s: %d hashes", what, hashes)
		}
	}
}

// A hash that is refused matches nothing, which must not be read as "the name is absent".
func TestRunningOutOfHashesIsBogusAtEveryStep(t *testing.T) {
	for _, c := range []chain{nsec3Chain(t, parentZone()), optOutChain(t)} {
		for what, d := range map[string]struct {
			claim  claim
			hashes int32
		}{
			"name error under a wildcard":              {nameError("x.pool"), 3},
			"no data of the wildcard's type":           {noData("x.pool", wire.TypeTXT), 3},
			"wildcard answer for a name that is there": {expansion("own.pool", "*.pool"), 1},
		} {
			for left := range d.hashes {
				var budget Budget
				budget.hashes.Store(MaxHashes - left)
				finding := d.claim(NewProof(zone, c.sets, &budget))
				wantSecurity(t, what, finding, wire.Bogus)
				wantText(t, what, finding.Err, "too many NSEC3 hashes")
			}
		}
	}
}
