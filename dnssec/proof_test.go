package dnssec

import (
	"slices"
	"testing"

	"github.com/rootward/rootward/wire"
)

// denial is a true claim about parentZone, with the names whose records prove it.
type denial struct {
	kind        string
	claim       claim
	nsec, nsec3 string
}

// denials has each kind in appendix B of RFC 4035 and of RFC 5155, except those of opt-out and of a cut's wrong side.
func denials() []denial {
	return []denial{
		{"name error", nameError("nope"), "nope *", "@ nope *"},
		{"name error after the last name", nameError("zzz"), "zzz *", "@ zzz *"},
		{"name error far below the closest encloser", nameError("a.b.c.www"), "a.b.c.www", "www c.www *.www"},
		{"name error before the child of an empty non-terminal", nameError("a.lab"), "a.lab", "lab a.lab *.lab"},
		{"name error after the child of an empty non-terminal", nameError("z.lab"), "z.lab *.lab", "lab z.lab *.lab"},
		{"name error beside a delegation", nameError("opens"), "open *", "@ opens *"},
		{"name error beside a DNAME", nameError("moves"), "moved *", "@ moves *"},
		{"name error where a name blocks the wildcard", nameError("x.own.pool"), "own.pool", "own.pool x.own.pool *.own.pool"},
		{"no data", noData("www", wire.TypeMX), "www", "www"},
		{"no data at the apex", noData("@", wire.TypeA), "@", "@"},
		{"no data at a DNAME", noData("moved", wire.TypeMX), "moved", "moved"},
		{"no data at an empty non-terminal", noData("lab", wire.TypeA), "lab", "lab"},
		{"no data of any type at an empty non-terminal", noData("lab", wire.TypeANY), "lab", "lab"},
		{"no data at a wildcard itself", noData("*.pool", wire.TypeA), "*.pool", "*.pool"},
		{"no DS at an unsigned delegation", noData("open", wire.TypeDS), "open", "open"},
		{"no DS at a name that is no cut", noData("www", wire.TypeDS), "www", "www"},
		{"wildcard answer", expansion("x.pool", "*.pool"), "x.pool", "x.pool"},
		{"wildcard answer for several labels", expansion("a.b.x.pool", "*.pool"), "a.b.x.pool", "x.pool"},
		{"wildcard no data", noData("x.pool", wire.TypeA), "x.pool *.pool", "pool x.pool *.pool"},
		{"wildcard no DS", noData("x.pool", wire.TypeDS), "x.pool *.pool", "pool x.pool *.pool"},
		{"no data from an empty wildcard", noData("x.hollow", wire.TypeA), "x.hollow *.hollow", "hollow x.hollow *.hollow"},
	}
}

func eachDenial(t *testing.T, test func(t *testing.T, c chain, claim claim, needed []wire.RRset)) {
	plain, hashed := nsecChain(t, parentZone()), nsec3Chain(t, parentZone())
	for _, d := range denials() {
		t.Run("NSEC "+d.kind, func(t *testing.T) { test(t, plain, d.claim, plain.about(d.nsec)) })
		t.Run("NSEC3 "+d.kind, func(t *testing.T) { test(t, hashed, d.claim, hashed.about(d.nsec3)) })
	}
}

func TestADenialIsProvenByTheRecordsItNeeds(t *testing.T) {
	eachDenial(t, func(t *testing.T, c chain, claim claim, needed []wire.RRset) {
		wantSecurity(t, "in order", claim(c.proof(needed)), wire.Secure)
		slices.Reverse(needed)
		wantSecurity(t, "in reverse", claim(c.proof(needed)), wire.Secure)
	})
}

func TestAProofUsesOnlyTheRecordsItNeeds(t *testing.T) {
	soa := sets(t, "example. SOA ns.example. admin.example. 1 2 3 4 5")
	eachDenial(t, func(t *testing.T, c chain, claim claim, needed []wire.RRset) {
		proof := c.proof(slices.Concat(soa, c.sets))
		wantSecurity(t, "with the whole chain", claim(proof), wire.Secure)
		if got, want := owners(proof.Used()), owners(needed); !slices.Equal(got, want) {
			t.Errorf("used %v, want %v", got, want)
		}
	})
}

func TestADenialFailsWithOneRecordMissing(t *testing.T) {
	eachDenial(t, func(t *testing.T, c chain, claim claim, needed []wire.RRset) {
		for _, missing := range needed {
			wantUnproven(t, "without "+missing.Name.String(), claim(c.proof(except(needed, missing))))
		}
	})
}

func TestADenialFailsWithOneRecordSwapped(t *testing.T) {
	eachDenial(t, func(t *testing.T, c chain, claim claim, needed []wire.RRset) {
		for _, missing := range needed {
			others := except(c.sets, missing)
			wantUnproven(t, "all others for "+missing.Name.String(), claim(c.proof(others)))
			for _, other := range others {
				what := other.Name.String() + " for " + missing.Name.String()
				wantUnproven(t, what, claim(c.proof(append(except(needed, missing), other))))
			}
		}
	})
}

// The zone above, the zone below and a neighbour each have a single record, whose span is everything.
func TestADenialFailsWithOneRecordFromAcrossACut(t *testing.T) {
	var foreign []wire.RRset
	for _, apex := range []string{".", "sealed", "aside."} {
		empty := contents{in(apex), map[string]string{apex: "NS SOA"}}
		foreign = slices.Concat(foreign, nsecChain(t, empty).sets, nsec3Chain(t, empty).sets)
	}
	foreign = append(foreign, sets(t, "example. NSEC zzz. NS DS")...)
	eachDenial(t, func(t *testing.T, c chain, claim claim, needed []wire.RRset) {
		for _, missing := range needed {
			wantUnproven(t, "for "+missing.Name.String(), claim(c.proof(slices.Concat(foreign, except(needed, missing)))))
		}
	})
}

func TestNoRecordOfAZoneProvesAFalseClaim(t *testing.T) {
	claims := map[string]claim{
		"the apex does not exist":                      nameError("@"),
		"a name with records does not exist":           nameError("www"),
		"an empty non-terminal does not exist":         nameError("lab"),
		"a name under a wildcard does not exist":       nameError("x.pool"),
		"a name under an empty wildcard doesn't exist": nameError("x.hollow"),
		"a name below a DNAME does not exist":          nameError("x.moved"),
		"a listed type is absent":                      noData("www", wire.TypeAAAA),
		"a listed type above 255 is absent":            noData("www", 257),
		"a name with records has none":                 noData("www", wire.TypeANY),
		"an alias has no address":                      noData("alias", wire.TypeA),
		"a signed delegation has no DS":                noData("sealed", wire.TypeDS),
		"a missing name exists without data":           noData("nope", wire.TypeA),
		"a missing name exists without a DS":           noData("nope", wire.TypeDS),
		"a name below a DNAME has no data":             noData("x.moved", wire.TypeA),
		"a wildcard lacks a type that it has":          noData("x.pool", wire.TypeTXT),
		"a wildcard alias has no address":              noData("x.any", wire.TypeA),
		"a name lacks what the wildcard lacks":         noData("own.pool", wire.TypeA),
		"a wildcard answers for a name that exists":    expansion("own.pool", "*.pool"),
		"a wildcard answers past a closer name":        expansion("x.own.pool", "*.pool"),
		"a wildcard answers for an empty non-terminal": expansion("lab", "*"),
		"a wildcard answers past one":                  expansion("x.lab", "*"),
		"a wildcard answers for its parent":            expansion("nope", "*.nope"),
		"a wildcard answers in another branch":         expansion("x.lab", "*.pool"),
		"a wildcard answers below a DNAME":             expansion("x.moved", "*"),
	}
	eachChain(t, func(t *testing.T, chainOf func(testing.TB, contents) chain) {
		c := chainOf(t, parentZone())
		for what, claim := range claims {
			wantUnproven(t, what, claim(c.proof(c.sets)))
			for _, missing := range c.sets {
				wantUnproven(t, what, claim(c.proof(except(c.sets, missing))))
			}
		}
	})
}

// RFC 6840 §4.1 and §4.4; RFC 4035 §B.8 and RFC 5155 §B.6.
func TestEachSideOfACutSpeaksOnlyForItself(t *testing.T) {
	eachChain(t, func(t *testing.T, chainOf func(testing.TB, contents) chain) {
		parent, child := chainOf(t, parentZone()), chainOf(t, childZone())
		for _, c := range []struct {
			what         string
			claim        claim
			right, wrong chain
		}{
			{"no data at the child's apex", noData("sealed", wire.TypeA), child, parent},
			{"no data in the child", noData("inner.sealed", wire.TypeMX), child, parent},
			{"no DS in the child", noData("inner.sealed", wire.TypeDS), child, parent},
			{"name error in the child", nameError("nope.sealed"), child, parent},
			{"name error just after the child", nameError("sealed2"), parent, child},
			{"no data in the parent", noData("www", wire.TypeMX), parent, child},
			{"wildcard answer in the parent", expansion("x", "*"), parent, child},
		} {
			wantSecurity(t, c.what, c.claim(c.right.proof(c.right.sets)), wire.Secure)
			wantUnproven(t, c.what+", by the other side", c.claim(c.wrong.proof(c.wrong.sets)))
		}
		wantUnproven(t, "the child denies its DS", noData("sealed", wire.TypeDS)(child.proof(child.sets)))
		wantUnproven(t, "name error below an unsigned cut", nameError("x.open")(parent.proof(parent.sets)))
	})
}

func TestTheRootDeniesItsOwnDSForWantOfAParent(t *testing.T) {
	eachChain(t, func(t *testing.T, chainOf func(testing.TB, contents) chain) {
		root := chainOf(t, contents{wire.Root, map[string]string{".": "NS SOA", "example.": "NS DS"}})
		wantSecurity(t, "no DS", noData(".", wire.TypeDS)(root.proof(root.sets)), wire.Secure)
		wantSecurity(t, "name error", nameError("nope.")(root.proof(root.sets)), wire.Secure)
		wantUnproven(t, "name error at a delegation", nameError("example.")(root.proof(root.sets)))
	})
}

func TestAProofDrawsTheRecordsThatItLacks(t *testing.T) {
	eachDenial(t, func(t *testing.T, c chain, claim claim, needed []wire.RRset) {
		proof := c.proof(c.about("alias"))
		proof.DrawFrom(c.before)
		wantSecurity(t, "drawn", claim(proof), wire.Secure)
		if got, want := owners(proof.Used()), owners(needed); !slices.Equal(got, want) {
			t.Errorf("used %v, want %v", got, want)
		}
	})
}

func TestAProofIgnoresWhatComesWithAFailedFetch(t *testing.T) {
	eachChain(t, func(t *testing.T, chainOf func(testing.TB, contents) chain) {
		c := chainOf(t, parentZone())
		proof := c.proof(c.about("alias"))
		proof.DrawFrom(func(wire.Name) (wire.RRset, bool) { return c.about("www")[0], false })
		wantUnproven(t, "an expired record", noData("www", wire.TypeMX)(proof))
	})
}

func TestAProofFetchesOnlyForTheKindOfChainThatItHas(t *testing.T) {
	c := nsec3Chain(t, parentZone())
	proof := c.proof(c.about("alias"))
	var asked []wire.Name
	proof.DrawFrom(func(owner wire.Name) (wire.RRset, bool) {
		asked = append(asked, owner)
		return c.before(owner)
	})
	proof.NoData(in("www"), wire.TypeMX)
	if want := owners(c.about("www")); !slices.Equal(asked, want) {
		t.Errorf("fetched %v, want %v", asked, want)
	}
}

func TestOnlyTheClosestEnclosersWildcardCanAnswer(t *testing.T) {
	eachChain(t, func(t *testing.T, chainOf func(testing.TB, contents) chain) {
		c := chainOf(t, parentZone())
		for name, want := range map[string]wire.Name{
			"x.pool": in("*.pool"), "a.b.pool": in("*.pool"), "x.own.pool": in("*.own.pool"), "nope": in("*"),
			"own.pool": "", "pool": "", "@": "", "x.open": "", "x.moved": "", "outside.": "",
		} {
			got, ok := c.proof(c.sets).SourceOfSynthesis(in(name))
			if !ok {
				got = ""
			}
			if got != want {
				t.Errorf("%s: %q, want %q", name, got, want)
			}
		}
	})
}

func TestOnlyANamesOwnRecordShowsADelegation(t *testing.T) {
	eachChain(t, func(t *testing.T, chainOf func(testing.TB, contents) chain) {
		records := append(sets(t, "www.example. NS ns.example."), chainOf(t, parentZone()).sets...)
		for name, want := range map[string]bool{"open": true, "far.away": true, "@": false, "www": false, "away": false, "x.open": false, "nope": false} {
			if got := ShowsDelegation(in(name), records); got != want {
				t.Errorf("%s: %t, want %t", name, got, want)
			}
		}
	})
}

// RFC 9824 §3.1 and §4.
func TestACompactDenialIsNoDataThatListsNXNAME(t *testing.T) {
	eachChain(t, func(t *testing.T, chainOf func(testing.TB, contents) chain) {
		c := chainOf(t, contents{zone, map[string]string{"gone": "TYPE128", "www": "A"}})
		for name, want := range map[string]bool{"gone": true, "www": false, "x.gone": false} {
			if got := IsCompactDenial(in(name), c.sets); got != want {
				t.Errorf("%s: %t, want %t", name, got, want)
			}
		}
		wantSecurity(t, "no address", noData("gone", wire.TypeA)(c.proof(c.sets)), wire.Secure)
		wantSecurity(t, "nothing at all", noData("gone", wire.TypeANY)(c.proof(c.sets)), wire.Secure)
	})
}

func TestARecordWithABrokenBitmapProvesNothing(t *testing.T) {
	eachChain(t, func(t *testing.T, chainOf func(testing.TB, contents) chain) {
		c := chainOf(t, parentZone())
		set := c.about("www")[0]
		rdata := set.Data.First()
		cut := wire.NewRRset(set.Name, set.Type, set.TTL, rdata[:len(rdata)-1])
		wantUnproven(t, "the type that was cut off", noData("www", 257)(c.proof([]wire.RRset{cut})))
	})
}
