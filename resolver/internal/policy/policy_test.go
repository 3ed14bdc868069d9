package policy

import (
	"slices"
	"testing"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/wire"
)

// name reads the empty text as no name at all.
func name(text string) wire.Name {
	if text == "" {
		return ""
	}
	return wire.MustName(text)
}

func names(texts ...string) (all []wire.Name) {
	for _, text := range texts {
		all = append(all, name(text))
	}
	return all
}

func isSameSet(a, b []wire.Name) bool {
	sorted := func(all []wire.Name) []wire.Name { return slices.Compact(slices.Sorted(slices.Values(all))) }
	return slices.Equal(sorted(a), sorted(b))
}

// keys returns one record for each letter.
func keys(letters string) (ds wire.Records) {
	for _, letter := range []byte(letters) {
		ds = ds.Add([]byte{letter})
	}
	return ds
}

func anchorsAt(zones ...string) dnssec.Anchors {
	anchors := dnssec.Anchors{}
	for _, zone := range zones {
		anchors[name(zone)] = keys("k")
	}
	return anchors
}

func TestANameIsValidatedFromItsClosestAnchor(t *testing.T) {
	p, _ := New(Settings{
		Anchors:       anchorsAt(".", "corp", "signed.broken", "both"),
		InsecureZones: Zones{name("broken"): true, name("both"): true},
		Routes:        routes(insecure(stub("lan")), stub("stub"), stub("org"), stub("deep.corp"), stub("a.broken")),
	}).WithInsecureZones(names("today"))
	for rule, c := range map[string]struct{ name, anchor, ceiling string }{
		"the root's by default":                   {"www.example", ".", "."},
		"a deeper one if there is one":            {"www.corp", "corp", "corp"},
		"none under a negative anchor":            {"www.broken", "", ""},
		"none under a temporary one":              {"www.today", "", ""},
		"none under an insecure route":            {"www.lan", "", ""},
		"a negative anchor beats one beside it":   {"www.both", "", ""},
		"an anchor below it validates again":      {"www.signed.broken", "signed.broken", "signed.broken"},
		"proofs from above a route do not reach":  {"www.stub", ".", "stub"},
		"not from under the same anchor either":   {"www.deep.corp", "corp", "deep.corp"},
		"a route does not make a name validated":  {"www.a.broken", "", ""},
		"a zone's name in a label means nothing":  {"broken.example", ".", "."},
		"a negative anchor holds for its own top": {"broken", "", ""},
	} {
		anchor, ceiling := p.AnchorFor(name(c.name)), p.Ceiling(name(c.name))
		if anchor != name(c.anchor) || ceiling != name(c.ceiling) {
			t.Errorf("%s: got the anchor %q and the ceiling %q", rule, anchor, ceiling)
		}
	}
}

func TestARouteAboveAnAnchorDoesNotRaiseTheCeiling(t *testing.T) {
	p := New(Settings{Anchors: anchorsAt("corp"), Routes: routes(stub("."))})
	if got := p.Ceiling(name("www.corp")); got != name("corp") {
		t.Errorf("got %q", got)
	}
	if got := p.AnchorFor(name("www.example")); got != "" {
		t.Errorf("a name under no anchor is validated from %q", got)
	}
}

func TestAnAnchorIsOnlyAtItsOwnZone(t *testing.T) {
	p := New(Settings{Anchors: anchorsAt("corp")})
	if ds, ok := p.AnchorAt(name("corp")); !ok || !slices.Equal(ds, keys("k")) {
		t.Errorf("got %v, %t", ds, ok)
	}
	if _, ok := p.AnchorAt(name("www.corp")); ok {
		t.Error("a name below has it too")
	}
}

func TestOnlyNegativeAnchorsThatComeOrGoAreChanged(t *testing.T) {
	before, _ := New(Settings{Anchors: anchorsAt(".")}).WithInsecureZones(names("stays", "goes"))
	after, changed := before.WithInsecureZones(names("stays", "comes"))
	if !isSameSet(changed, names("goes", "comes")) {
		t.Errorf("got %v", changed)
	}
	if after.AnchorFor(name("goes")) == "" || after.AnchorFor(name("comes")) != "" {
		t.Error("the new policy keeps to the old zones")
	}
	if before.AnchorFor(name("goes")) != "" || before.AnchorFor(name("comes")) == "" {
		t.Error("the old policy has changed")
	}
}

func TestWhatAnAnchorVouchedForIsOutdatedUnlessItOnlyGainsKeys(t *testing.T) {
	before := New(Settings{Anchors: dnssec.Anchors{
		name("same"): keys("a"), name("gains"): keys("a"), name("loses"): keys("ab"), name("swaps"): keys("a"), name("goes"): keys("a"),
	}})
	anchors := dnssec.Anchors{
		name("same"): keys("a"), name("gains"): keys("ab"), name("loses"): keys("a"), name("swaps"): keys("b"), name("comes"): keys("a"),
	}
	after, outdated := before.WithAnchors(anchors)
	clear(anchors)
	if !isSameSet(outdated, names("loses", "swaps", "goes", "comes")) {
		t.Errorf("got %v", outdated)
	}
	if after.AnchorFor(name("comes")) == "" || before.AnchorFor(name("comes")) != "" {
		t.Error("the policies share their anchors, with each other or with the caller")
	}
}

func TestWhatHoldsOnlyHereAndNowIsProvisional(t *testing.T) {
	p := New(Settings{Routes: routes(stub("corp")), InsecureZones: Zones{name("broken"): true}})
	p, _ = p.WithNetworkRoutes(routes(stub("hotel"), stub("."))).WithInsecureZones(names("today"))
	for text, want := range map[string]bool{"a.hotel": true, "a.today": true, "a.corp": false, "a.broken": false, "a.example": false} {
		if got := p.IsProvisional(name(text)); got != want {
			t.Errorf("%s: got %t", text, got)
		}
	}
}
