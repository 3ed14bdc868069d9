package wire

import (
	"bytes"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/miekg/dns"
)

func TestEDNSSurvivesAndAgreesWithMiekg(t *testing.T) {
	for _, e := range []EDNS{{Size: 512}, {Size: UDPSize, DO: true}, {CO: true}, {Version: 1, DO: true, CO: true}} {
		e.Present = true
		e.Options = e.Options.Add(OptionNSID, []byte("id"))
		raw := (&Message{Rcode: BadCookie, EDNS: e}).Append(nil)
		if m := mustParse(t, raw); !reflect.DeepEqual(m.EDNS, e) || m.Rcode != BadCookie {
			t.Errorf("%+v became %+v, %s", e, m.EDNS, m.Rcode)
		}
		opt := mustUnpack(t, raw).IsEdns0()
		if opt.UDPSize() != e.Size || opt.Version() != e.Version || opt.Do() != e.DO || opt.Co() != e.CO {
			t.Errorf("%+v was written as %v", e, opt)
		}
	}
}

func TestGetFindsTheFirstWholeOption(t *testing.T) {
	o := Options(nil).Add(OptionNSID, nil).Add(OptionCookie, []byte("first")).Add(OptionCookie, []byte("second")).Add(OptionPadding, []byte("cut"))
	o = o[:len(o)-1]
	for code, want := range map[uint16]struct {
		data  string
		found bool
	}{OptionNSID: {"", true}, OptionCookie: {"first", true}, OptionPadding: {}, OptionSubnet: {}} {
		if data, found := o.Get(code); string(data) != want.data || found != want.found {
			t.Errorf("option %d: got %q, %t", code, data, found)
		}
	}
}

func TestPaddingFillsTheBlockAndNoMore(t *testing.T) {
	const block, start = 16, 3
	for size := start; size < 3*block; size++ {
		padded := Options(make([]byte, size)).PadTo(block, start)
		if (len(padded)-start)%block != 0 || len(padded) >= size+optionHeaderLen+block || !padded[size:].wellFormed() {
			t.Errorf("%d bytes became %d", size, len(padded))
		}
	}
}

func TestExtendedErrors(t *testing.T) {
	short := Errorf(CodeIterations, "why")
	if got := Options(nil).AddError(short).ExtendedError(); *got != *short {
		t.Errorf("got %+v", got)
	}
	long := Errorf(CodeBogus, "x%s", strings.Repeat("é", maxErrorText))
	if got := Options(nil).AddError(long).ExtendedError().Text; len(got) != maxErrorText-1 || !utf8.ValidString(got) {
		t.Errorf("a long text was not cut between two characters: %q", got)
	}
	for _, o := range []Options{nil, Options(nil).Add(OptionError, []byte{0})} {
		if got := o.ExtendedError(); got != nil {
			t.Errorf("%x holds %+v", o, got)
		}
	}
}

func TestASubnetRevealsOnlyItsPrefix(t *testing.T) {
	for _, text := range []string{"192.0.3.77/23", "192.0.2.1/32", "0.0.0.0/0", "2001:db8:1:2ff::1/57", "::/0"} {
		source := netip.MustParsePrefix(text)
		o := Options(nil).AddSubnet(source, 8)
		data, _ := o.Get(OptionSubnet)
		if got, scope, ok := ParseSubnet(data); !ok || got != source.Masked() || scope != 8 {
			t.Errorf("%s became %s, %d, %t", source, got, scope, ok)
		}
		raw := (&Message{EDNS: EDNS{Present: true, Options: o}}).Append(nil)
		theirs := mustUnpack(t, raw).IsEdns0().Option[0].(*dns.EDNS0_SUBNET)
		if theirs.Address.String() != source.Masked().Addr().String() || int(theirs.SourceNetmask) != source.Bits() {
			t.Errorf("%s was written as %v", source, theirs)
		}
	}
}

// RFC 7871 §6 and §7.2.1.
func TestMalformedSubnetsAreRefused(t *testing.T) {
	for rule, data := range map[string][]byte{
		"cut short":                   {0, 1},
		"an unknown family":           {0, 3, 8, 0, 10},
		"a family over 255":           {1, 1, 8, 0, 10},
		"an address without a family": {0, 0, 8, 0, 10},
		"too few bytes":               {0, 1, 24, 0, 10, 0},
		"too many bytes":              {0, 1, 8, 0, 10, 0},
		"bits past the prefix":        {0, 1, 7, 0, 11},
		"a prefix past the address":   {0, 1, 33, 0, 10, 0, 0, 0, 0},
	} {
		if source, _, ok := ParseSubnet(data); ok {
			t.Errorf("%s: read as %s", rule, source)
		}
	}
}

func TestDigsEmptySubnetIsAccepted(t *testing.T) {
	if source, _, ok := ParseSubnet([]byte{0, 0, 0, 0}); !ok || source.Bits() != 0 {
		t.Errorf("got %s, %t", source, ok)
	}
}

func FuzzParseSubnet(f *testing.F) {
	f.Add([]byte{0, 1, 23, 0, 192, 0, 2})
	f.Add([]byte{0, 2, 32, 48, 0x20, 0x01, 0x0d, 0xb8})
	f.Add([]byte{0, 0, 0, 0})
	f.Fuzz(func(t *testing.T, data []byte) {
		source, scope, ok := ParseSubnet(data)
		if !ok || bytes.HasPrefix(data, []byte{0, familyNone, 0}) {
			return
		}
		if again, _ := Options(nil).AddSubnet(source, scope).Get(OptionSubnet); !bytes.Equal(again, data) {
			t.Fatalf("%x is a second spelling of %x", data, again)
		}
	})
}

func FuzzOptions(f *testing.F) {
	f.Add([]byte(Options(nil).AddError(Errorf(CodeStale, "old")).PadTo(16, 0)))
	f.Add([]byte{0, 10, 0, 8, 1})
	f.Fuzz(func(t *testing.T, raw []byte) {
		var again Options
		for code, data := range Options(raw).All {
			again = again.Add(code, data)
		}
		if !bytes.HasPrefix(raw, again) || Options(raw).wellFormed() != bytes.Equal(raw, again) {
			t.Fatalf("%x was read as %x", raw, again)
		}
	})
}
