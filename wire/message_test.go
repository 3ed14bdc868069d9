package wire

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"
)

// rootQuestion is ". A" in wire form.
const rootQuestion = "\x00\x00\x01\x00\x01"

// record returns one record in wire form, whether or not it makes sense.
func record(owner Name, t Type, class uint16, ttl uint32, rdata string) []byte {
	be := binary.BigEndian
	raw := be.AppendUint32(be.AppendUint16(be.AppendUint16([]byte(owner), uint16(t)), class), ttl)
	return Records(raw).Add([]byte(rdata))
}

func optRecord(size uint16) []byte { return record(Root, TypeOPT, size, 0, "") }
func addressRecord() []byte        { return record(Root, TypeA, ClassIN, 60, "abcd") }

// withRecords returns a message that asks rootQuestion, and has records in one section.
func withRecords(section int, records ...[]byte) []byte {
	counts := [4]uint16{questionSection: 1}
	counts[section] = uint16(len(records))
	return slices.Concat(AppendHeader(nil, 7, 0, NoError, counts), []byte(rootQuestion), bytes.Join(records, nil))
}

func mustParse(t *testing.T, raw []byte) *Message {
	t.Helper()
	m, err := Parse(raw)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func mustUnpack(t *testing.T, raw []byte) *dns.Msg {
	t.Helper()
	m := new(dns.Msg)
	if err := m.Unpack(raw); err != nil {
		t.Fatal(err)
	}
	return m
}

func expectError(t *testing.T, rule string, err error, reason string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), reason) {
		t.Errorf("%s: got %v, want %q", rule, err, reason)
	}
}

func TestMessagesThatCannotBeRead(t *testing.T) {
	header := func(flags Flags, questions uint16) string {
		return string(AppendHeader(nil, 7, flags, NoError, [4]uint16{questions}))
	}
	for rule, c := range map[string]struct{ raw, reason string }{
		"two questions":                    {header(0, 2) + rootQuestion + rootQuestion, "2 questions"},
		"a question cut short, despite TC": {header(TC, 1) + rootQuestion[:4], "cut short"},
		"a bad name in the question":       {header(0, 1) + "\x40" + rootQuestion, "malformed name"},
		"a bad owner":                      {string(withRecords(answerSection, record("\xC0\xFF", TypeA, ClassIN, 60, "abcd"))), "malformed name"},
	} {
		_, err := Parse([]byte(c.raw))
		expectError(t, rule, err, c.reason)
	}
}

func TestTheWorkOfParsingIsBounded(t *testing.T) {
	same := func(n int) []byte { return withRecords(answerSection, slices.Repeat([][]byte{addressRecord()}, n)...) }
	distinct := func(n int) []byte {
		var records [][]byte
		for i := range n {
			records = append(records, record(MustName(fmt.Sprint(i)), TypeA, ClassIN, 60, "abcd"))
		}
		return withRecords(answerSection, records...)
	}
	mustParse(t, same(maxRecords))
	mustParse(t, distinct(maxSetsPerSection))
	_, err := Parse(same(maxRecords + 1))
	expectError(t, "too many records", err, "more than 2048 records")
	_, err = Parse(distinct(maxSetsPerSection + 1))
	expectError(t, "too many sets", err, "more than 256 RRsets")
}

func TestRecordsThatAreLeftOut(t *testing.T) {
	short := record(Root, TypeA, ClassIN, 60, "abc")
	for rule, c := range map[string]struct {
		section   int
		record    []byte
		malformed int
	}{
		"another class":                   {answerSection, record(Root, TypeA, ClassCHAOS, 60, "abcd"), 0},
		"bad RDATA in the answer":         {answerSection, short, 1},
		"bad RDATA in the authority":      {authoritySection, short, 1},
		"bad RDATA in the additional":     {additionalSection, short, 0},
		"an OPT record in the answer":     {answerSection, optRecord(UDPSize), 1},
		"a blanked one in the authority":  {authoritySection, record(Root, 0, 0, 0, ""), 1},
		"a blanked one in the additional": {additionalSection, record(Root, 0, 0, 0, ""), 0},
	} {
		m := mustParse(t, withRecords(c.section, c.record))
		if m.Malformed != c.malformed || m.EDNS.Present || slices.Concat(m.Answer, m.Authority, m.Additional) != nil {
			t.Errorf("%s: got %+v", rule, m)
		}
	}
}

func TestOnlyTheFirstOPTRecordCountsAndNoneIsASet(t *testing.T) {
	m := mustParse(t, withRecords(additionalSection, optRecord(UDPSize), optRecord(ClassIN)))
	if m.EDNS.Size != UDPSize || m.Additional != nil {
		t.Errorf("got %+v", m)
	}
}

func TestRDataThatOutgrowsItsLengthIsMalformed(t *testing.T) {
	const pointerToOwner = "\xC0\x11"
	rdata := pointerToOwner + strings.Repeat("x", MaxMessageLen-MaxNameLen+1)
	m := mustParse(t, withRecords(answerSection, record(nameOfLen(MaxNameLen), TypeNSEC, ClassIN, 60, rdata)))
	if m.Malformed != 1 || m.Answer != nil {
		t.Errorf("kept %d sets", len(m.Answer))
	}
}

// RFC 8767 §4.
func TestATTLWithItsHighBitSetIsLong(t *testing.T) {
	m := mustParse(t, withRecords(answerSection, record(Root, TypeA, ClassIN, math.MaxUint32, "abcd")))
	if m.Answer[0].TTL != math.MaxInt32 {
		t.Errorf("got %d", m.Answer[0].TTL)
	}
}

func TestOwnersAreFoldedButRDataIsKeptAsSent(t *testing.T) {
	m := mustParse(t, withRecords(answerSection, record("\x01A\x00", TypeCNAME, ClassIN, 60, "\x01B\xC0\x11")))
	if set := m.Answer[0]; set.Name != MustName("a") || string(set.Data.First()) != "\x01B\x01A\x00" {
		t.Errorf("got %s %q", set.Name, set.Data)
	}
}

func TestARepeatedRecordCostsNoAllocation(t *testing.T) {
	allocations := func(repeats int) float64 {
		one := record(MustName("www.example"), TypeA, ClassIN, 60, "abcd")
		raw := withRecords(answerSection, slices.Repeat([][]byte{one}, repeats)...)
		return testing.AllocsPerRun(5, func() { mustParse(t, raw) })
	}
	if once, often := allocations(1), allocations(20); often != once {
		t.Errorf("%v allocations for one, %v for twenty", once, often)
	}
}

func TestAQuestionReadsAsNameAndType(t *testing.T) {
	if got := (Question{MustName("example"), TypeMX}).String(); got != "example. MX" {
		t.Errorf("got %q", got)
	}
}
