package wire

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"
)

func mustSet(t testing.TB, text string) RRset {
	t.Helper()
	rr, err := dns.NewRR(text)
	if err != nil {
		t.Fatal(err)
	}
	set, err := FromRR(rr)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func TestRecordsEndAtOneThatIsCutOff(t *testing.T) {
	list := Records(nil).Add([]byte("one")).Add(nil).Add([]byte("three"))
	list = list[:len(list)-1]
	if list.Count() != 2 || string(list.First()) != "one" || !list.Contains(nil) || list.Contains([]byte("three")) {
		t.Errorf("got %q", slices.Collect(list.All))
	}
}

func TestFindWantsNameTypeAndRecords(t *testing.T) {
	name := MustName("a")
	sets := []RRset{mustSet(t, "b. NS x."), mustSet(t, "a. CNAME x."), {Name: name, Type: TypeNS}, mustSet(t, "a. NS Found.")}
	if got := Find(sets, name, TypeNS); got != &sets[3] || got.Target() != MustName("found") {
		t.Errorf("got %+v", got)
	}
	if got := Find(sets[:3], name, TypeNS); got != nil {
		t.Errorf("got %+v", got)
	}
}

func TestOnlyAddressSetsYieldAddresses(t *testing.T) {
	for text, rrtype := range map[string]Type{"192.0.2.1": TypeA, "2001:db8::1": TypeAAAA} {
		addr := netip.MustParseAddr(text)
		set := AddressRRset(Root, 60, addr)
		set.Data = set.Data.Add([]byte("short")).Add(addr.Next().AsSlice())
		if got := slices.Collect(set.Addresses); set.Type != rrtype || !slices.Equal(got, []netip.Addr{addr, addr.Next()}) {
			t.Errorf("%s: got %s %v", text, set.Type, got)
		}
		set.Type = TypeTXT
		if got := slices.Collect(set.Addresses); got != nil {
			t.Errorf("a TXT set has the addresses %v", got)
		}
	}
}

func TestIteratorsStopWhenTheyAreTold(t *testing.T) {
	calls := 0
	set := RRset{Type: TypeA, Data: Records(nil).Add([]byte("abcd")).Add([]byte("efgh"))}
	set.Addresses(func(netip.Addr) bool {
		calls++
		return false
	})
	MustName("a.example").Ancestors(func(Name) bool {
		calls++
		return false
	})
	if calls != 2 {
		t.Errorf("%d calls from two iterators", calls)
	}
}

// RFC 2308 §5.
func TestADenialLastsForTheLowerOfTTLAndMinimum(t *testing.T) {
	for want, soa := range map[uint32]RRset{
		60: mustSet(t, ". 300 SOA a. b. 1 2 3 4 60"),
		30: mustSet(t, ". 30 SOA a. b. 1 2 3 4 60"),
		0:  NewRRset(Root, TypeSOA, 300, []byte("cut")),
	} {
		if got := soa.NegativeTTL(); got != want {
			t.Errorf("got %d, want %d", got, want)
		}
	}
}

// RFC 3597 §5.
func TestUnreadableRDataIsShownInTheGenericForm(t *testing.T) {
	set := mustSet(t, ". A 192.0.2.1")
	set.Data = set.Data.Add([]byte{1, 2})
	if got := set.Texts(); !slices.Equal(got, []string{"192.0.2.1", `\# 2 0102`}) {
		t.Errorf("got %q", got)
	}
}

func TestRecordsThatCannotBeConverted(t *testing.T) {
	header := func(name string) dns.RR_Header { return dns.RR_Header{Name: name, Rrtype: dns.TypeCNAME} }
	for reason, rr := range map[string]dns.RR{
		"encoding the CNAME record of a.": &dns.CNAME{Hdr: header("a."), Target: "relative"},
		`"" is not a domain name`:         &dns.TXT{Hdr: dns.RR_Header{Rrtype: dns.TypeTXT}, Txt: []string{"text"}},
		"is not a domain name":            &dns.CNAME{Hdr: header(strings.Repeat("a.", 128)), Target: "b."},
		"is incomplete":                   &dns.CNAME{Hdr: header("a.")},
	} {
		_, err := FromRR(rr)
		expectError(t, rr.String(), err, reason)
	}
}

// RFC 2181 §5.
func TestMergeGroupsRecordsIntoSets(t *testing.T) {
	var sets []RRset
	for _, text := range []string{
		"a. 50 RRSIG A 13 1 60 2 1 7 a. AAAA",
		"a. 60 A 192.0.2.1",
		"b. 60 A 192.0.2.1",
		"a. 60 TXT x",
		"a. 40 A 192.0.2.2",
		"a. 60 A 192.0.2.1",
	} {
		one := mustSet(t, text)
		sets = Merge(sets, one.Name, one.Type, one.TTL, one.Data.First())
	}
	sets = Merge(sets, MustName("c"), TypeRRSIG, 60, []byte{1})
	var got []string
	for _, set := range sets {
		got = append(got, fmt.Sprintf("%s %d %s: %d+%d", set.Name, set.TTL, set.Type, set.Data.Count(), set.Signatures().Data.Count()))
	}
	if want := []string{"a. 40 A: 2+1", "b. 60 A: 1+0", "a. 60 TXT: 1+0", "c. 60 RRSIG: 1+0"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func FuzzRecords(f *testing.F) {
	f.Add([]byte("\x00\x03one\x00\x00"))
	f.Add([]byte("\x00\x01a\xFF\xFFcut"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		var again Records
		for rdata := range Records(raw).All {
			again = again.Add(rdata)
		}
		if !bytes.HasPrefix(raw, again) || Records(raw[len(again):]).Count() != 0 {
			t.Fatalf("%x was read as %x", raw, again)
		}
	})
}
