package wire

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"
)

// nameOfLen returns a name of size bytes in wire form, whether or not that is legal.
func nameOfLen(size int) Name {
	first := 2 - size%2
	return Name(string(rune(first)) + strings.Repeat("a", first) + strings.Repeat("\x01a", (size-first-2)/2) + "\x00")
}

func longLabel(size int) Name { return Name(string(rune(size)) + strings.Repeat("a", size) + "\x00") }

func TestAnEmptyNameIsNotTheRoot(t *testing.T) {
	_, err := ParseName("")
	expectError(t, "no text", err, "empty")
}

func TestMustNamePanicsOnABadName(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("no panic")
		}
	}()
	MustName("a..b")
}

func TestNamesSurviveAsText(t *testing.T) {
	for _, want := range []Name{"", Root, MustName(`a\.b.example`)} {
		text, _ := want.MarshalText()
		got := MustName("previous")
		if err := got.UnmarshalText(text); err != nil || got != want {
			t.Errorf("%q became %q, %v", text, got, err)
		}
	}
	if new(Name).UnmarshalText([]byte("a..b")) == nil {
		t.Error("a bad name was read")
	}
}

func TestReadNameFoldsOnlyLettersAndLeavesTheRest(t *testing.T) {
	if name, rest, ok := ReadName([]byte("\x04@AZ[\x00REST")); !ok || name != "\x04@az[\x00" || string(rest) != "REST" {
		t.Errorf("got %q, %q, %t", string(name), rest, ok)
	}
}

// RFC 1035 §3.1.
func TestEveryReaderKeepsTheLimitsOfAName(t *testing.T) {
	for rule, c := range map[string]struct {
		raw   Name
		legal bool
	}{
		"the root":           {Root, true},
		"255 bytes":          {nameOfLen(255), true},
		"256 bytes":          {nameOfLen(256), false},
		"a label of 63":      {longLabel(63), true},
		"a label of 64":      {longLabel(64), false},
		"nothing":            {"", false},
		"no end":             {"\x01a", false},
		"a label cut short":  {"\x05a", false},
		"half a pointer":     {"\xC0", false},
		"a pointer past all": {"\xC0\xFF", false},
	} {
		raw := slices.Clip([]byte(c.raw))
		_, _, ok := ReadName(raw)
		_, _, err := appendName(nil, raw, 0)
		if ok != c.legal || (err == nil) != c.legal {
			t.Errorf("%s: got %t and %v", rule, ok, err)
		}
	}
}

func TestTheRootAndTheZeroNameHaveNoLabel(t *testing.T) {
	for _, name := range []Name{Root, ""} {
		if name.Parent() != Root || name.FirstLabel() != "" || name.Labels() != 0 {
			t.Errorf("%q has a label", string(name))
		}
	}
}

func TestBelowIsStrict(t *testing.T) {
	for _, c := range []struct {
		name, zone Name
		want       bool
	}{
		{MustName("a.example"), MustName("example"), true},
		{MustName("example"), Root, true},
		{MustName("example"), MustName("example"), false},
		{MustName("example"), MustName("a.example"), false},
		{MustName("example"), "", false},
		{"", Root, false},
	} {
		if c.name.Below(c.zone) != c.want {
			t.Errorf("%q below %q: want %t", c.name, c.zone, c.want)
		}
	}
}

func TestAChildMustBeALegalName(t *testing.T) {
	for _, c := range []struct {
		parent Name
		label  string
		want   Name
	}{
		{MustName("example"), "W.w", MustName(`w\.w.example`)},
		{Root, "", ""},
		{Root, strings.Repeat("a", 63), longLabel(63)},
		{Root, strings.Repeat("a", 64), ""},
		{nameOfLen(253), "a", "\x01a" + nameOfLen(253)},
		{nameOfLen(254), "a", ""},
	} {
		if got, ok := c.parent.Child(c.label); got != c.want || ok != (c.want != "") {
			t.Errorf("%q under %s: got %s, %t", c.label, c.parent, got, ok)
		}
	}
}

func TestTheNamesAboveAName(t *testing.T) {
	name := MustName("www.a.example")
	if got := fmt.Sprint(slices.Collect(name.Ancestors)); got != "[www.a.example. a.example. example. .]" {
		t.Errorf("its ancestors are %s", got)
	}
	for labels, want := range []string{".", "example.", "a.example.", "www.a.example.", "www.a.example."} {
		if got := name.Suffix(labels); got.String() != want {
			t.Errorf("its last %d labels are %s", labels, got)
		}
	}
	if got := name.Parent().Wildcard(); got != MustName("*.a.example") {
		t.Errorf("its wildcard is %s", got)
	}
}

// RFC 6672 §2.2.
func TestRebaseFailsOnlyIfTheResultIsTooLong(t *testing.T) {
	name, from := MustName("x.old.example"), MustName("old.example")
	for to, want := range map[Name]Name{
		MustName("new"): MustName("x.new"),
		Root:            MustName("x"),
		nameOfLen(253):  "\x01x" + nameOfLen(253),
		nameOfLen(254):  "",
	} {
		if got, ok := name.Rebase(from, to); got != want || ok != (want != "") {
			t.Errorf("to %s: got %s, %t", to, got, ok)
		}
	}
}

func FuzzReadName(f *testing.F) {
	f.Add([]byte("\x03WwW\x07example\x00rest"))
	f.Add([]byte(nameOfLen(256)))
	f.Add([]byte("\x01a\xC0\x00"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		name, rest, ok := ReadName(raw)
		if !ok {
			return
		}
		text, end, err := dns.UnpackDomainName(raw, 0)
		if err != nil || name.String() != strings.ToLower(text) || !bytes.Equal(rest, raw[end:]) {
			t.Fatalf("read %s, but miekg/dns %s, %v", name, text, err)
		}
	})
}

func FuzzCompressedName(f *testing.F) {
	f.Add([]byte("\x07example\x00\x03WwW\xC0\x00"), uint8(9))
	f.Add([]byte("\xC0\x02\xC0\x00"), uint8(0))
	f.Fuzz(func(t *testing.T, msg []byte, off uint8) {
		name, next, err := appendName(nil, msg, int(off))
		if err != nil {
			return
		}
		if nameLen(name) != len(name) || next != skipName(msg, int(off)) {
			t.Fatalf("read %q, up to %d", name, next)
		}
		if text, _, err := dns.UnpackDomainName(msg, int(off)); err == nil && text != Name(name).String() {
			t.Fatalf("read %s, but miekg/dns %s", Name(name), text)
		}
	})
}
