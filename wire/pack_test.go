package wire

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// RFC 3597 §4.
func TestOnlyTheOldestTypesHaveTheirRDataCompressed(t *testing.T) {
	name := MustName("target.example")
	for text, copies := range map[string]int{
		"NS target.example.":                            1,
		"MX 1 target.example.":                          1,
		"SOA target.example. target.example. 1 2 3 4 5": 1,
		"DNAME target.example.":                         2,
		"SRV 1 2 3 target.example.":                     2,
		"NSEC target.example. A":                        2,
	} {
		m := Message{Question: Question{name, TypeA}, Answer: []RRset{mustSet(t, "target.example. "+text)}}
		if got := bytes.Count(m.Append(nil), []byte(name)); got != copies {
			t.Errorf("%s: the name is written %d times", text, got)
		}
	}
}

func TestMalformedRDataIsWrittenAsItIs(t *testing.T) {
	for _, rdata := range []string{"\x00", "\x00\x01\x05cut"} {
		m := Message{Question: Question{Root, TypeA}, ID: 7, Answer: []RRset{NewRRset(Root, TypeMX, 60, []byte(rdata))}}
		if got := m.Append(nil); !bytes.Equal(got, withRecords(answerSection, record(Root, TypeMX, ClassIN, 60, rdata))) {
			t.Errorf("%q: got %q", rdata, got)
		}
	}
}

func TestNamesThatCannotBePointedToSurvive(t *testing.T) {
	twice := func(name Name) []RRset {
		return []RRset{NewRRset(name, TypeA, 60, []byte("abcd")), NewRRset(name, TypeTXT, 60, []byte("\x01x"))}
	}
	var many []RRset
	for i := range 2 * maxCompressionNames {
		many = append(many, twice(MustName(fmt.Sprint(i)))...)
	}
	far := append([]RRset{NewRRset(Root, 65280, 60, make([]byte, maxPointer))}, twice(MustName("far"))...)
	for rule, sets := range map[string][]RRset{"too many to remember": many, "too far into the message": far} {
		if m := mustParse(t, (&Message{Answer: sets}).Append(nil)); !reflect.DeepEqual(m.Answer, sets) {
			t.Errorf("%s: the records changed", rule)
		}
	}
}

func threeAnswers() []byte {
	name := MustName("www.example")
	answers := RRset{Name: name, Type: TypeTXT, TTL: 60}
	for _, text := range []string{"a", "b", "c"} {
		answers.Data = answers.Data.Add([]byte("\x07" + strings.Repeat(text, 7))) // 20 bytes as a record
	}
	m := Message{ID: 7, Flags: QR | RA, Rcode: NXDomain, Question: Question{name, TypeTXT}, Answer: []RRset{answers}}
	m.Authority = []RRset{NewRRset(Root, TypeNS, 60, []byte(Root))}
	return m.Append(nil)
}

func TestTruncateKeepsTheWholeAnswersThatFit(t *testing.T) {
	const start = 29
	for limit, want := range map[int]int{0: 0, start + 19: 0, start + 20: 1, start + 59: 2, 512: 3} {
		raw := Truncate(threeAnswers(), limit)
		m := mustUnpack(t, raw)
		if len(raw) != start+20*want || count(raw, answerSection) != want || countRecords(raw) != want {
			t.Errorf("within %d bytes: got %v", limit, m)
		}
		if !m.Truncated || !m.RecursionAvailable || m.Id != 7 || Rcode(m.Rcode) != NXDomain {
			t.Errorf("within %d bytes: the header is %+v", limit, m.MsgHdr)
		}
	}
}

func TestTruncateLeavesABareHeaderAlone(t *testing.T) {
	header := AppendHeader(nil, 7, QR, FormErr, [4]uint16{})
	if got := Truncate(slices.Clone(header), 0); !bytes.Equal(got, header) {
		t.Errorf("got %x", got)
	}
}

func FuzzTruncate(f *testing.F) {
	f.Add(threeAnswers(), uint16(60))
	f.Add(threeAnswers()[:60], uint16(512))
	f.Add(threeAnswers()[:20], uint16(512))
	f.Fuzz(func(t *testing.T, raw []byte, limit uint16) {
		got := Truncate(slices.Clip(slices.Clone(raw)), int(limit))
		if len(raw) <= HeaderLen {
			return
		}
		if !flagsOf(got).Has(TC) || !bytes.HasPrefix(raw[HeaderLen:], got[HeaderLen:]) {
			t.Fatalf("got %x", got)
		}
		if countRecords(got) > 0 && len(got) > int(limit) {
			t.Fatalf("%d bytes are left", len(got))
		}
		if again := Truncate(slices.Clone(got), int(limit)); !bytes.Equal(again, got) {
			t.Fatalf("%x was cut again, to %x", got, again)
		}
	})
}
