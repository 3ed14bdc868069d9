package dnssec

import (
	"slices"
	"testing"
	"time"

	"github.com/rootward/rootward/wire"
)

func TestSignersAreTheDistinctZonesThatCouldHaveSigned(t *testing.T) {
	s := newSigner(1, zoneKey)
	for kind, want := range map[wire.Type][]wire.Name{
		wire.TypeTXT: {zone, in("sealed"), wire.Root},
		wire.TypeDS:  {zone, wire.Root},
		wire.TypeSOA: {in("sealed")},
	} {
		set := record("sealed", kind)
		set.Sigs = list(s.signature(set)[:rrsigFixedLen+3])
		for _, name := range []string{"@", "aside.", "sealed", "inner.sealed", "@", "."} {
			set = *s.signs(set, signedBy(name))
		}
		if got := Signers(&set); !slices.Equal(got, want) {
			t.Errorf("%s: %v, want %v", kind, got, want)
		}
	}
}

func TestAnySignatureWithFewerLabelsClaimsAWildcard(t *testing.T) {
	s, www := newSigner(1, zoneKey), record("www", wire.TypeTXT)
	junk := www
	junk.Sigs = list([]byte{0})
	for what, c := range map[string]struct {
		set  *wire.RRset
		want bool
	}{
		"fewer labels":        {s.signs(www, labels(1)), true},
		"the second of two":   {s.signs(*s.signs(www), labels(1)), true},
		"all the labels":      {s.signs(www), false},
		"the wildcard itself": {s.signs(record("*", wire.TypeTXT), labels(1)), false},
		"a broken signature":  {&junk, false},
	} {
		if got := FromWildcard(c.set); got != c.want {
			t.Errorf("%s: %t", what, got)
		}
	}
}

func TestASetIsInForceUntilItsFirstSignatureExpires(t *testing.T) {
	s, set := newSigner(1, zoneKey), record("www", wire.TypeTXT)
	set.Sigs = list(s.signature(set), []byte{0}, s.signature(set, validFor(0, time.Minute)))
	for after, want := range map[time.Duration]bool{0: true, time.Minute: true, time.Minute + time.Second: false} {
		if got := InForce(&set, now().Add(after)); got != want {
			t.Errorf("after %v: %t", after, got)
		}
	}
	if from, until := Validity(&set); !from.Equal(now().Add(-time.Hour)) || !until.Equal(now().Add(time.Hour)) {
		t.Errorf("the first signature is valid from %v until %v", from, until)
	}
}

func TestAnUntimelySignatureSaysHowFarOffItIsAndWhoCanMendIt(t *testing.T) {
	s := newSigner(1, zoneKey)
	for _, c := range []struct {
		zone        string
		from, until time.Duration
		want        string
	}{
		{"@", -time.Hour, -119 * time.Second, "expired 119 s ago; the operator of example. must re-sign it"},
		{"@", -time.Hour, -2 * time.Minute, "expired 2 minutes ago"},
		{"@", -99 * time.Hour, -47 * time.Hour, "expired 47 hours ago"},
		{".", 72 * time.Hour, 99 * time.Hour, "not valid for another 3 days; this machine's clock is probably wrong"},
	} {
		keys := wire.NewRRset(in(c.zone), wire.TypeDNSKEY, 60, s.key)
		_, err := verifier().Verify(s.signs(keys, signedBy(c.zone), validFor(c.from, c.until)), &keys)
		wantText(t, c.zone, err, c.want)
	}
}

func TestErrorsNameTheRootInWords(t *testing.T) {
	set := record("@", wire.TypeDS)
	wantText(t, "the root", Unsigned(&set, wire.Root), "example. DS came without a signature, although the root zone is signed")
}
