package wire

import "testing"

func TestInternationalNames(t *testing.T) {
	for text, want := range map[string]string{
		"Bücher.example":         "xn--bcher-kva.example.",
		"faß.example":            "xn--fa-hia.example.",
		"*._tcp.bücher.example.": "*._tcp.xn--bcher-kva.example.",
		"_dns.Example":           "_dns.example.",
	} {
		if got, err := ParseIDN(text); got.String() != want {
			t.Errorf("%q: got %s, %v", text, got, err)
		}
	}
}

func TestBadInternationalNamesAreRefusedWithTheReason(t *testing.T) {
	for text, reason := range map[string]string{
		"b\xfccher.example": "not UTF-8",
		"bü cher.example":   "not a valid international name",
		"bücher..example":   "not a domain name",
	} {
		_, err := ParseIDN(text)
		expectError(t, text, err, reason)
	}
}

func FuzzToASCII(f *testing.F) {
	for _, seed := range []string{"Bücher.example", "*._tcp.例え。jp", "WWW.example", "\xff"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		ascii, err := ToASCII(text)
		if err == nil && !isASCII(ascii) {
			t.Fatalf("%q became %q", text, ascii)
		}
		if isASCII(text) && ascii != text {
			t.Fatalf("%q was changed to %q, %v", text, ascii, err)
		}
	})
}
