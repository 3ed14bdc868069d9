package dnssec

import (
	"crypto/sha512"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

const digestedSerial = 7

// digestedZone is what a digest covers, in canonical form and order.
func digestedZone() []string {
	return []string{
		"example. 60 NS a.example.",
		"example. 60 NS b.example.",
		"example. 60 SOA a.example. admin.example. 7 2 3 4 5",
		"example. 60 RRSIG SOA 15 1 60 20300101000000 20200101000000 1 example. AAAA",
		`example. 60 TYPE999 \# 20 003f000000000000000000000000000000000000`, // reads like a signature on ZONEMD
		"a.example. 60 A 192.0.2.1",
		"z.a.example. 60 A 192.0.2.2",
		"b.example. 60 RRSIG ZONEMD 15 2 60 20300101000000 20200101000000 1 example. AAAA",
		"b.example. 60 ZONEMD 7 1 1 abababababababababababab",
	}
}

// zoneDigests returns the ZONEMD records of digestedZone, as miekg/dns packs it.
func zoneDigests(t testing.TB) (bySHA384, bySHA512 []byte) {
	buf, end := make([]byte, 1024), 0
	for _, text := range digestedZone() {
		rr, err := dns.NewRR(text)
		if err != nil {
			t.Fatal(err)
		}
		end, err = dns.PackRR(rr, buf, end, nil, false)
		if err != nil {
			t.Fatal(err)
		}
	}
	short, long := sha512.Sum384(buf[:end]), sha512.Sum512(buf[:end])
	return append([]byte{0, 0, 0, digestedSerial, 1, 1}, short[:]...), append([]byte{0, 0, 0, digestedSerial, 1, 2}, long[:]...)
}

func checkDigests(t testing.TB, texts []string, digests ...[]byte) error {
	return CheckZoneDigest(&wire.RRset{Name: zone, Type: wire.TypeZONEMD, Data: list(digests...)}, digestedSerial, sets(t, texts...))
}

// RFC 8976 §3.3.1.
func TestWhatAZoneDigestCovers(t *testing.T) {
	digest, _ := zoneDigests(t)
	reversed := digestedZone()
	slices.Reverse(reversed)
	plus := func(text string) []string { return append(digestedZone(), text) }
	first := func(text string) []string { return append(digestedZone()[1:], text) }
	for what, c := range map[string]struct {
		texts   []string
		matches bool
	}{
		"another order":             {reversed, true},
		"capital letters":           {first("EXAMPLE. 60 NS A.Example."), true},
		"a record twice":            {plus("example. 60 NS A.example."), true},
		"a record outside the zone": {plus("aside. 60 A 192.0.2.9"), true},
		"the digest itself":         {plus("example. 60 ZONEMD 7 1 1 abababababababababababab"), true},
		"the digest's signature":    {plus("example. 60 RRSIG ZONEMD 15 1 60 20300101000000 20200101000000 1 example. AAAA"), true},
		"a record more":             {plus("c.example. 60 A 192.0.2.9"), false},
		"a record less":             {digestedZone()[1:], false},
		"other data":                {first("example. 60 NS c.example."), false},
		"another TTL":               {first("example. 61 NS a.example."), false},
	} {
		if err := checkDigests(t, c.texts, digest); (err == nil) != c.matches {
			t.Errorf("%s: %v", what, err)
		}
	}
}

func TestABrokenSignatureCannotHideFromAZoneDigest(t *testing.T) {
	digest, _ := zoneDigests(t)
	broken := newSigner(1, zoneKey).signature(record("@", wire.TypeZONEMD))[:rrsigFixedLen+3]
	records := append(sets(t, digestedZone()...), wire.NewRRset(zone, wire.TypeRRSIG, 60, broken))
	if CheckZoneDigest(new(wire.NewRRset(zone, wire.TypeZONEMD, 60, digest)), digestedSerial, records) == nil {
		t.Error("the zone matched with a record more")
	}
}

// RFC 8976 §4.
func TestWhichZoneDigestsCount(t *testing.T) {
	short, long := zoneDigests(t)
	wrong := flipped(short, zonemdFixedLen)
	const unsupported, mismatch = "no ZONEMD record of a supported kind", "does not match"
	for what, c := range map[string]struct {
		digests [][]byte
		fault   string
	}{
		"SHA-384":                          {[][]byte{short}, ""},
		"SHA-512":                          {[][]byte{long}, ""},
		"one of two that match":            {[][]byte{wrong, long}, ""},
		"beside those of unknown kinds":    {[][]byte{short[:5], changed(short, 4, 240), changed(short, 5, 240), short}, ""},
		"beside two that share their kind": {[][]byte{short, wrong, long}, ""},
		"the same record twice":            {[][]byte{short, short}, ""},
		"none":                             {nil, unsupported},
		"another serial":                   {[][]byte{flipped(short, 3)}, unsupported},
		"another scheme":                   {[][]byte{changed(short, 4, 240)}, unsupported},
		"another hash":                     {[][]byte{changed(short, 5, 240)}, unsupported},
		"another digest":                   {[][]byte{wrong}, mismatch},
		"a digest cut short":               {[][]byte{short[:zonemdFixedLen+12]}, mismatch},
		"two that share their kind":        {[][]byte{short, wrong}, "more than one"},
		"two of a kind, for two serials":   {[][]byte{flipped(short, 3), short}, "more than one"},
	} {
		got := ""
		if err := checkDigests(t, digestedZone(), c.digests...); err != nil {
			got = err.Error()
		}
		if (got == "") != (c.fault == "") || !strings.Contains(got, c.fault) {
			t.Errorf("%s: got %q, want %q", what, got, c.fault)
		}
	}
}
