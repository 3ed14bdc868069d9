package wire

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"
	"pgregory.net/rapid"
)

func TestParseName(t *testing.T) {
	label := strings.Repeat("a", 63)
	for text, want := range map[string]string{
		".": ".", "WWW.Example": "www.example.", `\065b.`: "ab.", `dot\.ted.x`: `dot\.ted.x.`, `\200.x`: `\200.x.`,
		"": "", "a..b": "", ".a": "", label + "a": "", strings.Repeat(label+".", 4): "",
		strings.Repeat(label+".", 3) + label[:61]: strings.Repeat(label+".", 3) + label[:61] + ".",
		strings.Repeat(label+".", 3) + label[:62]: "",
	} {
		if name, err := ParseName(text); name.String() != want || (err == nil) != (want != "") {
			t.Errorf("ParseName(%q) = %q, %v; want %q", text, name, err, want)
		}
	}
}

func TestCanonicalOrderOfRFC4034(t *testing.T) {
	var names []Name
	for text := range strings.FieldsSeq(`example a.example yljkjljk.a.example Z.a.example zABC.a.EXAMPLE z.example \001.z.example *.z.example \200.z.example`) {
		names = append(names, MustName(text))
	}
	for i, a := range names {
		for j, b := range names {
			if got := a.Compare(b); (got < 0) != (i < j) || (got == 0) != (i == j) {
				t.Errorf("%s against %s: %d", a, b, got)
			}
		}
	}
}

func TestWithinRespectsLabels(t *testing.T) {
	for _, text := range []string{"badexample.com", `x\007example.com`, "com"} {
		if MustName(text).Within(MustName("example.com")) {
			t.Errorf("%s is not within example.com", text)
		}
	}
}

func anyName() *rapid.Generator[string] {
	return rapid.Custom(func(t *rapid.T) string {
		labels := rapid.SliceOfN(rapid.SampledFrom([]string{"a", "b", "www", "example", `x\.y`, `\000`}), 0, 5).Draw(t, "labels")
		return dns.Fqdn(strings.Join(labels, "."))
	})
}

func TestNamesAgreeWithMiekg(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := anyName().Draw(t, "a"), anyName().Draw(t, "b")
		x, y := MustName(a), MustName(b)
		if x.Labels() != dns.CountLabel(a) || x.Within(y) != dns.IsSubDomain(b, a) || x.CommonAncestor(y).Labels() != dns.CompareDomainName(a, b) {
			t.Fatalf("disagreement on %s and %s", a, b)
		}
	})
}

func anyRecord() *rapid.Generator[dns.RR] {
	return rapid.Custom(func(t *rapid.T) dns.RR {
		rdata := rapid.SampledFrom([]string{
			"A 192.0.2.1", "A 192.0.2.2", "AAAA ::1", "NS %s", "CNAME %s", "MX 10 %s", "SOA %s %s 1 2 3 4 5", "SRV 1 2 3 %s", "DNAME %s",
			`TXT "a" "b"`, `NAPTR 1 2 "u" "s" "r" %s`, "NSEC %s A RRSIG", `TYPE65280 \# 2 c00c`, "RP %s %s", "HTTPS 1 %s alpn=h2",
			"RRSIG A 13 2 60 20300101000000 20200101000000 1 %s AAAA",
		}).Draw(t, "rdata")
		rr, err := dns.NewRR(anyName().Draw(t, "owner") + " 60 " + strings.ReplaceAll(rdata, "%s", anyName().Draw(t, "target")))
		if err != nil {
			t.Fatal(err)
		}
		return rr
	})
}

func texts(m *dns.Msg) (all []string) {
	for i, section := range [][]dns.RR{m.Answer, m.Ns, m.Extra} {
		for _, rr := range section {
			all = append(all, fmt.Sprint(i, rr))
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func TestMessagesSurviveParseAndAppend(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		section := rapid.SliceOfN(anyRecord(), 0, 12)
		in := new(dns.Msg).SetQuestion(anyName().Draw(t, "question"), dns.TypeA)
		in.Answer = section.Draw(t, "answer")
		in.Ns = section.Draw(t, "authority")
		in.Extra = section.Draw(t, "additional")
		in.Compress = rapid.Bool().Draw(t, "compress")
		in.Rcode = rapid.SampledFrom([]int{0, 3, 23}).Draw(t, "rcode")
		raw, _ := in.SetEdns0(1400, true).Pack()
		parsed, err := Parse(raw)
		if err != nil {
			t.Fatal(err)
		}
		out := new(dns.Msg)
		if err := out.Unpack(parsed.Append([]byte("prefix"))[6:]); err != nil || out.MsgHdr != in.MsgHdr || !slices.Equal(texts(in), texts(out)) {
			t.Fatalf("%v\n%v\nbecame\n%v", err, in, out)
		}
	})
}

func sample() []byte {
	name := MustName("www.example")
	m := Message{ID: 7, Flags: QR, Question: Question{name, TypeA}, EDNS: EDNS{Present: true, Size: UDPSize}}
	m.Answer = []RRset{NewRRset(name, TypeCNAME, 60, []byte(name.Parent())), NewRRset(name.Parent(), TypeAAAA, 60, []byte{1, 2, 3, 4})}
	m.EDNS.Options = m.EDNS.Options.AddSubnet(netip.MustParsePrefix("192.0.2.0/23"), 0).AddError(Errorf(CodeBogus, "why"))
	return m.Append(nil)
}

func TestOneBadRecordDoesNotFailTheMessage(t *testing.T) {
	m, err := Parse(sample())
	if err != nil || len(m.Answer) != 1 || m.Malformed != 1 || m.EDNS.Options.ExtendedError().Text != "why" {
		t.Fatalf("got %+v, %v", m, err)
	}
}

func TestCutMessagesFailUnlessTruncated(t *testing.T) {
	raw := sample()
	for n := range len(raw) {
		if _, err := Parse(raw[:n]); err == nil {
			t.Errorf("%d of %d bytes parsed", n, len(raw))
		}
	}
	raw[2] |= byte(TC >> 8)
	if m, err := Parse(raw[:35]); err != nil || m.Question.Type != TypeA {
		t.Errorf("a truncated reply: %v", err)
	}
}

func TestPointerLoopsAreRefused(t *testing.T) {
	if _, err := Parse(append(AppendHeader(nil, 0, 0, 0, [4]uint16{1}), 0xC0, 12, 0, 1, 0, 1)); err == nil {
		t.Error("a name that points to itself parsed")
	}
}

func TestAnswers(t *testing.T) {
	query := (&Message{ID: 7, Question: Question{MustName("www.example"), TypeA}}).Append(nil)
	for name, c := range map[string]struct {
		reply Message
		want  bool
	}{
		"same":         {Message{ID: 7, Flags: QR, Question: Question{"\x03WwW\x07example\x00", TypeA}}, true},
		"bare FORMERR": {Message{ID: 7, Flags: QR, Rcode: FormErr}, true},
		"bare denial":  {Message{ID: 7, Flags: QR, Rcode: NXDomain}, false},
		"other ID":     {Message{ID: 8, Flags: QR, Question: Question{MustName("www.example"), TypeA}}, false},
		"other name":   {Message{ID: 7, Flags: QR, Question: Question{MustName("wwx.example"), TypeA}}, false},
		"other type":   {Message{ID: 7, Flags: QR, Question: Question{MustName("www.example"), 'A'}}, false},
		"a query":      {Message{ID: 7, Question: Question{MustName("www.example"), TypeA}}, false},
	} {
		if Answers(c.reply.Append(nil), query) != c.want {
			t.Errorf("%s: want %v", name, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample())
	f.Fuzz(func(t *testing.T, raw []byte) {
		if IsQuery(raw) {
			new(Query).Read(raw)
		}
		Answers(raw, sample())
		AgeTTLs(bytes.Clone(raw), 1)
		ParseSubnet(raw)
		m, err := Parse(raw)
		if err != nil {
			return
		}
		for _, set := range m.Answer {
			AppendCanonical(nil, set.Type, set.Data.First())
			set.RRs()
		}
		if once := m.Append(nil); len(once) <= MaxMessageLen {
			if again, err := Parse(once); err != nil || !bytes.Equal(again.Append(nil), once) {
				t.Fatalf("packing is not stable: %v", err)
			}
		}
	})
}

func FuzzParseName(f *testing.F) {
	f.Add(`A\.b\065.example`)
	f.Fuzz(func(t *testing.T, text string) {
		if name, err := ParseName(text); err == nil && (nameLen([]byte(name)) != len(name) || MustName(name.String()) != name) {
			t.Fatalf("%q became %q", text, string(name))
		}
	})
}
