package wire

import (
	"errors"
	"math"
	"testing"
)

func TestParseType(t *testing.T) {
	for text, want := range map[string]Type{"A": TypeA, "aaaa": TypeAAAA, "TYPE65": TypeHTTPS, "type65280": 65280, "15": TypeMX} {
		if got, err := ParseType(text); got != want || err != nil {
			t.Errorf("%q: got %d, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "TYPE", "AAA", "65536", "TYPE-1", "A "} {
		if got, err := ParseType(text); err == nil {
			t.Errorf("%q was read as %d", text, got)
		}
	}
}

// A client may ask for any type, and what is logged has to be read back.
func TestEveryTypeSurvivesAsText(t *testing.T) {
	for n := range math.MaxUint16 + 1 {
		text, _ := Type(n).MarshalText()
		var got Type
		if err := got.UnmarshalText(text); err != nil || got != Type(n) {
			t.Errorf("%d became %q, and then %d, %v", n, text, got, err)
		}
	}
	if new(Type).UnmarshalText([]byte("AAA")) == nil {
		t.Error("an unknown name was read")
	}
}

func TestResponseCodesHaveNames(t *testing.T) {
	for rcode, want := range map[Rcode]string{NoError: "NOERROR", BadVers: "BADVERS", BadCookie: "BADCOOKIE", 3000: "RCODE3000"} {
		if got := rcode.String(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestHasAsksForAnyOfTheBits(t *testing.T) {
	if flags := QR | AA; !flags.Has(AA|RA) || flags.Has(RA|TC) {
		t.Errorf("wrong about %#x", flags)
	}
}

func TestAnExtendedErrorIsAnError(t *testing.T) {
	var err error = Errorf(CodeBogus, "%s is bogus", MustName("example"))
	var extended *Error
	if !errors.As(err, &extended) || extended.Code != CodeBogus || err.Error() != "example. is bogus" {
		t.Errorf("got %#v", err)
	}
}
