package dnssec

import (
	"bytes"
	"strings"
	"testing"

	"github.com/rootward/rootward/wire"
)

func TestOnlyRecordsOfAStaticChainAreReusable(t *testing.T) {
	hashed := func(owner, parameters, next, types string) string {
		pad := func(digits string) string { return digits + strings.Repeat("0", 32-len(digits)) }
		return pad(owner) + ".example. NSEC3 " + parameters + " - " + pad(next) + " " + types
	}
	highest := strings.Repeat("V", 32)
	for what, c := range map[string]struct {
		text              string
		minimal, reusable bool
	}{
		"NSEC between real names":          {"mail.example. NSEC www2.example. A RRSIG NSEC", false, true},
		"NSEC at a wildcard":               {"*.example. NSEC www.example. A RRSIG NSEC", false, true},
		"NSEC that ends at the root":       {"zw. NSEC . NS RRSIG NSEC", false, true},
		"NSEC from just before a name":     {"wwv~.example. NSEC x.example. A RRSIG NSEC", true, false},
		"NSEC to just after a name":        {`www.example. NSEC \000.www.example. A RRSIG NSEC`, true, false},
		"NSEC that lists only itself":      {"a.example. NSEC b.example. RRSIG NSEC", true, false},
		"NSEC that lists nothing":          {"a.example. NSEC b.example.", true, false},
		"NSEC that lists NXNAME":           {"a.example. NSEC b.example. RRSIG NSEC TYPE128", true, false},
		"NSEC3 between real names":         {hashed("1", "1 0 0", "2", "A"), false, true},
		"NSEC3 between close real names":   {hashed("1", "1 0 0", "100000000001", "A"), false, true},
		"NSEC3 at the end of its chain":    {hashed("2", "1 0 0", "1", "A"), false, true},
		"NSEC3 alone in its chain":         {hashed("1", "1 0 0", "1", "NS SOA"), false, true},
		"NSEC3 with the most iterations":   {hashed("1", "1 0 50", "2", "A"), false, true},
		"NSEC3 with more":                  {hashed("1", "1 0 51", "2", "A"), false, false},
		"NSEC3 with opt-out":               {hashed("1", "1 1 0", "2", "A"), false, false},
		"NSEC3 of an unknown hash":         {hashed("1", "2 0 0", "2", "A"), false, false},
		"NSEC3 around one hash":            {hashed("1", "1 0 0", "1"+strings.Repeat("0", 30)+"2", ""), true, false},
		"NSEC3 around a hash with a carry": {hashed("1"+highest[1:], "1 0 0", "2"+strings.Repeat("0", 30)+"1", ""), true, false},
		"NSEC3 around the end":             {hashed(highest, "1 0 0", strings.Repeat("0", 31)+"1", ""), true, false},
		"NSEC3 that lists NXNAME":          {hashed("1", "1 0 0", "2", "TYPE128"), true, false},
		"another type":                     {"example. NS a.example.", false, false},
	} {
		set := &sets(t, c.text)[0]
		if got := IsMinimallyCovering(set); got != c.minimal || MadeUp(set) != got {
			t.Errorf("%s: minimally covering %t, made up %t", what, got, MadeUp(set))
		}
		if got := Reusable(set); got != c.reusable {
			t.Errorf("%s: reusable %t", what, got)
		}
	}
}

func TestWhatIsNoWellFormedProofIsNeitherReusableNorMinimal(t *testing.T) {
	genuine := nsec3Chain(t, parentZone()).sets[0]
	compact := nsec3Chain(t, contents{zone, map[string]string{"gone": "TYPE128"}}).sets[0]
	for what, set := range map[string]wire.RRset{
		"NSEC without a next name":     wire.NewRRset(zone, wire.TypeNSEC, 60, []byte("\x03ww")),
		"NSEC3 with a broken bitmap":   wire.NewRRset(compact.Name, wire.TypeNSEC3, 60, append(compact.Data.First(), 1)),
		"NSEC3 data in another record": wire.NewRRset(genuine.Name, wire.TypeTXT, 60, genuine.Data.First()),
	} {
		if Reusable(&set) || IsMinimallyCovering(&set) {
			t.Errorf("%s: reusable %t, minimally covering %t", what, Reusable(&set), IsMinimallyCovering(&set))
		}
	}
}

func TestOnlyAnNSECRecordThatListsSOAIsFromAnApex(t *testing.T) {
	apex := sets(t, "example. NSEC www.example. NS SOA")[0]
	if !IsApexProof(&apex) {
		t.Error("the child's record is not from an apex")
	}
	for what, set := range map[string]wire.RRset{
		"the parent's record": sets(t, "example. NSEC zzz. NS DS")[0],
		"another type":        wire.NewRRset(zone, wire.TypeTXT, 60, apex.Data.First()),
		"a broken record":     wire.NewRRset(zone, wire.TypeNSEC, 60, []byte("\x03ww")),
	} {
		if IsApexProof(&set) {
			t.Errorf("%s is from an apex", what)
		}
	}
}

func TestTheRecordsFromBothSidesOfACutAreSplitWithTheirOwnSignatures(t *testing.T) {
	s := newSigner(1, zoneKey)
	records := sets(t, "sealed.example. NSEC www.example. NS DS", "sealed.example. NSEC inner.sealed.example. NS SOA")
	parent, child := s.signs(records[0]), s.signs(records[1], signedBy("sealed"))
	merged := *parent
	merged.Data = list(parent.Data.First(), child.Data.First())
	merged.Sigs = list(child.Sigs.First(), []byte{0}, parent.Sigs.First())
	parts := SplitProof(merged)
	if len(parts) != 2 {
		t.Fatalf("%d sets", len(parts))
	}
	for i, want := range []*wire.RRset{parent, child} {
		if got := parts[i]; !bytes.Equal(got.Data, want.Data) || !bytes.Equal(got.Sigs, want.Sigs) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}
