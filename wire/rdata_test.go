package wire

import (
	"bytes"
	"slices"
	"testing"

	"github.com/miekg/dns"
)

// canonicalForms maps a record of each layout to the form that is signed (RFC 4034 §6.2, RFC 6840 §5.1).
func canonicalForms() map[string]string {
	return map[string]string{
		"A 65.66.67.68":                  "A 65.66.67.68",
		"AAAA 4142::1":                   "AAAA 4142::1",
		"CNAME X.":                       "CNAME x.",
		"SOA X. Y. 65 66 67 68 69":       "SOA x. y. 65 66 67 68 69",
		"MINFO X. Y.":                    "MINFO x. y.",
		"MX 65 X.":                       "MX 65 x.",
		"DNAME X.":                       "DNAME x.",
		"RP X. Y.":                       "RP x. y.",
		"KX 65 X.":                       "KX 65 x.",
		"PX 65 X. Y.":                    "PX 65 x. y.",
		"SRV 65 66 67 X.":                "SRV 65 66 67 x.",
		`NAPTR 65 66 "U" "S" "R" X.`:     `NAPTR 65 66 "U" "S" "R" x.`,
		"RRSIG A 13 2 65 2 1 65 X. QUJD": "RRSIG A 13 2 65 2 1 65 x. QUJD",
		"NSEC X. A":                      "NSEC X. A",
		"HTTPS 1 X.":                     "HTTPS 1 X.",
		"TXT X":                          "TXT X",
	}
}

func TestTheSignedFormFoldsOnlyTheNamesOfOldTypes(t *testing.T) {
	for text, canonical := range canonicalForms() {
		set, want := mustSet(t, ". "+text), mustSet(t, ". "+canonical)
		if got := AppendCanonical([]byte("ABC"), set.Type, set.Data.First()); string(got) != "ABC"+string(want.Data.First()) {
			t.Errorf("%s: got %q", text, got)
		}
	}
}

func TestRDataOfAFixedShapeMayBeNeitherShorterNorLonger(t *testing.T) {
	for text := range canonicalForms() {
		set := mustSet(t, ". "+text)
		if slices.Contains([]Type{TypeRRSIG, TypeNSEC, TypeHTTPS, TypeTXT}, set.Type) {
			continue
		}
		rdata := set.Data.First()
		if WellFormed(set.Type, append(rdata, 0)) {
			t.Errorf("%s: well formed with a byte more", text)
		}
		for n := range len(rdata) {
			if WellFormed(set.Type, rdata[:n:n]) {
				t.Errorf("%s: well formed with %d bytes", text, n)
			}
		}
	}
}

func TestRDataOfAnyLengthStillNeedsItsStart(t *testing.T) {
	for _, c := range []struct {
		rrtype Type
		rdata  string
		want   bool
	}{
		{TypeDS, "abcd", true},
		{TypeDS, "abc", false},
		{TypeDNSKEY, "abc", false},
		{TypeNSEC, "\x00", true},
		{TypeNSEC, "\x01a", false},
		{TypeNSEC, "\xC0\x02\x00", false}, // compressed
		{TypeRRSIG, "eighteen bytes....", false},
		{65280, "", true},
	} {
		if WellFormed(c.rrtype, []byte(c.rdata)) != c.want {
			t.Errorf("%s %q: want %t", c.rrtype, c.rdata, c.want)
		}
	}
}

func FuzzRData(f *testing.F) {
	for text := range canonicalForms() {
		set := mustSet(f, ". "+text)
		f.Add(uint16(set.Type), set.Data.First())
	}
	f.Add(dns.TypeNAPTR, []byte("abcd\xFF"))
	f.Fuzz(func(t *testing.T, number uint16, rdata []byte) {
		rrtype := Type(number)
		canonical := AppendCanonical(nil, rrtype, rdata)
		if len(canonical) != len(rdata) || !bytes.Equal(AppendCanonical(nil, rrtype, canonical), canonical) {
			t.Fatalf("the canonical form is %q", canonical)
		}
		if !WellFormed(rrtype, rdata) || rrtype == TypeOPT || rrtype == TypeRRSIG || len(rdata) > MaxMessageLen {
			return
		}
		m := mustParse(t, (&Message{Answer: []RRset{NewRRset(Root, rrtype, 60, rdata)}}).Append(nil))
		if len(m.Answer) != 1 || !bytes.Equal(m.Answer[0].Data.First(), rdata) {
			t.Fatalf("it came back as %+v", m)
		}
	})
}
