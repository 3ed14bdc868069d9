package wire

import (
	"bytes"
	"slices"
	"testing"
)

func sampleQuery() []byte {
	m := Message{ID: 7, Flags: RD, Question: Question{"\x03WwW\x07example\x00", TypeMX}}
	m.EDNS = EDNS{Present: true, Size: UDPSize, DO: true, Options: Options(nil).Add(OptionCookie, []byte("12345678"))}
	return m.Append(nil)
}

func TestOnlyAWholeHeaderWithoutQRIsAQuery(t *testing.T) {
	if !IsQuery(sampleQuery()[:HeaderLen]) || IsQuery(sampleQuery()[:HeaderLen-1]) || IsQuery(sample()) {
		t.Error("wrong about a header, part of one, or a response")
	}
}

func TestAQueryIsReadWithoutAllocating(t *testing.T) {
	var q Query
	raw, ok := sampleQuery(), false
	if allocations := testing.AllocsPerRun(5, func() { ok = q.Read(raw) }); !ok || allocations != 0 {
		t.Fatalf("got %t after %v allocations", ok, allocations)
	}
	if q.ID != 7 || q.Flags != RD || q.Type != TypeMX || q.Class != ClassIN || !q.EDNS.DO || q.EDNS.Size != UDPSize {
		t.Errorf("got %+v", q)
	}
	if Name(q.LowerName()) != MustName("www.example") || !bytes.HasPrefix(q.Question, []byte("\x03WwW")) {
		t.Errorf("the name is %q, written as %q", q.LowerName(), q.Question)
	}
}

// RFC 7873 §5.4 has a client ask for a cookie so.
func TestAQueryWithoutAQuestionKeepsNothingOfTheLast(t *testing.T) {
	var q Query
	q.Read(sampleQuery())
	ok := q.Read((&Message{EDNS: EDNS{Present: true}}).Append(nil))
	if !ok || !q.EDNS.Present || q.EDNS.DO || q.Question != nil || len(q.LowerName()) != 0 || q.Type != 0 || q.Class != 0 {
		t.Errorf("got %t, %+v", ok, q)
	}
}

func TestWhichQueriesDeserveFORMERR(t *testing.T) {
	asking := func(questions uint16, raw string) []byte {
		return append(AppendHeader(nil, 7, 0, NoError, [4]uint16{questions}), raw...)
	}
	addresses := func(n int) []byte {
		return withRecords(additionalSection, slices.Repeat([][]byte{addressRecord()}, n)...)
	}
	for rule, c := range map[string]struct {
		raw  []byte
		good bool
	}{
		"no EDNS":                       {asking(1, rootQuestion), true},
		"two questions":                 {asking(2, rootQuestion+rootQuestion), false},
		"a compressed question":         {asking(1, "\xC0\x04\x00\x01\x00\x01"), false},
		"a few records":                 {addresses(maxQueryRecords), true},
		"too many":                      {addresses(maxQueryRecords + 1), false},
		"a compressed owner before OPT": {withRecords(additionalSection, record("\xC0\x0C", TypeA, ClassIN, 0, "abcd"), optRecord(512)), true},
		"two OPT records":               {withRecords(additionalSection, optRecord(512), optRecord(512)), false},
		"an OPT record in the answer":   {withRecords(answerSection, optRecord(512)), false},
		"an OPT record with a name":     {withRecords(additionalSection, record("\x01a\x00", TypeOPT, 512, 0, "")), false},
		"an option cut short":           {withRecords(additionalSection, record(Root, TypeOPT, 512, 0, "\x00\x0A\x00\x08abc")), false},
	} {
		if new(Query).Read(c.raw) != c.good {
			t.Errorf("%s: want %t", rule, c.good)
		}
	}
	raw := sampleQuery()
	for n := HeaderLen; n < len(raw); n++ {
		if new(Query).Read(raw[:n:n]) {
			t.Errorf("%d of %d bytes were read", n, len(raw))
		}
	}
}

func TestPadQueryAddsOneOptionToACopy(t *testing.T) {
	query := sampleQuery()
	padded := PadQuery(query, 128)
	if len(padded) != 128 || len(mustUnpack(t, padded).IsEdns0().Option) != 2 || !bytes.Equal(query, sampleQuery()) {
		t.Errorf("got %x", padded)
	}
}

func TestQueriesThatAreNotPadded(t *testing.T) {
	withOptions := func(o Options) []byte {
		return withRecords(additionalSection, record(Root, TypeOPT, 512, 0, string(o)))
	}
	for rule, query := range map[string][]byte{
		"a response":              (&Message{Flags: QR, EDNS: EDNS{Present: true}}).Append(nil),
		"a malformed query":       withOptions(Options{0, 10, 0, 8}),
		"no EDNS":                 withRecords(additionalSection, record(Root, TypeTXT, ClassIN, 0, "")),
		"a record after the OPT":  withRecords(additionalSection, optRecord(512), addressRecord()),
		"bytes after the OPT":     append(sampleQuery(), 0),
		"padded already":          PadQuery(sampleQuery(), 100),
		"no room for the padding": withOptions(Options(nil).Add(OptionNSID, make([]byte, MaxMessageLen-100))),
	} {
		if got := PadQuery(query, 128); !bytes.Equal(got, query) {
			t.Errorf("%s: %d bytes became %d", rule, len(query), len(got))
		}
	}
}

func FuzzQuery(f *testing.F) {
	f.Add(sampleQuery())
	f.Add(withRecords(additionalSection, addressRecord(), optRecord(512)))
	f.Add(AppendHeader(nil, 7, 0, NoError, [4]uint16{}))
	f.Fuzz(func(t *testing.T, raw []byte) {
		var q Query
		if !IsQuery(raw) || !q.Read(raw) {
			return
		}
		m, err := Parse(raw)
		if err != nil || m.Flags.Has(TC) { // Read skips the owners that Parse checks
			return
		}
		if m.Question != (Question{Name(q.LowerName()), q.Type}) || m.EDNS.Present != q.EDNS.Present || !bytes.Equal(m.EDNS.Options, q.EDNS.Options) {
			t.Fatalf("Read gave %+v, and Parse %+v", q, m)
		}
	})
}

func FuzzPadQuery(f *testing.F) {
	f.Add(sampleQuery())
	f.Add(withRecords(additionalSection, optRecord(512)))
	f.Fuzz(func(t *testing.T, raw []byte) {
		padded := PadQuery(raw, 128)
		if bytes.Equal(padded, raw) {
			return
		}
		var before, after Query
		if !before.Read(raw) || !after.Read(padded) || len(padded)%128 != 0 {
			t.Fatalf("got %x", padded)
		}
		if !bytes.Equal(after.Question, before.Question) || !bytes.HasPrefix(after.EDNS.Options, before.EDNS.Options) {
			t.Fatalf("the query changed to %x", padded)
		}
	})
}
