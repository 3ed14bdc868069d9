package wire

import (
	"bytes"
	"math"
	"slices"
	"testing"
)

func TestFreshness(t *testing.T) {
	name := MustName("a.example")
	address := func(ttl uint32) []RRset { return []RRset{NewRRset(name, TypeA, ttl, []byte{192, 0, 2, 1})} }
	soa := []RRset{NewRRset(name, TypeSOA, 300, append(make([]byte, 21), 7))}
	for want, m := range map[uint32]Message{
		0:   {Additional: address(5)},
		7:   {Answer: address(60), Authority: soa},
		30:  {Answer: slices.Concat(address(60), address(30)), Additional: address(5)},
		300: {Answer: soa},
	} {
		m.Question = Question{name, TypeA}
		msg := m.Append(nil)
		if got := Freshness(msg); got != want {
			t.Errorf("got %d, want %d", got, want)
		}
		for cut := range len(msg) {
			if got := Freshness(msg[:cut]); got != 0 && got != want {
				t.Errorf("got %d from the first %d bytes", got, cut)
			}
		}
	}
}

func TestDuplicatesAreDroppedFromASetOfAnySize(t *testing.T) {
	for _, size := range []int{2, manyRecords, 1000} {
		set := RRset{Name: MustName("a.example"), Type: TypeA, TTL: 60}
		for i := range size {
			set.Data = set.Data.Add([]byte{10, 0, byte(i >> 8), byte(i)})
		}
		again := NewRRset(set.Name, TypeA, 30, set.Data.First())
		m, err := Parse((&Message{Answer: []RRset{set, again}, Additional: []RRset{set}}).Append(nil))
		if err != nil || !slices.Equal(m.Answer[0].Data, set.Data) || m.Answer[0].TTL != 30 || !slices.Equal(m.Additional[0].Data, set.Data) {
			t.Errorf("%d records: got %d, %v", size, m.Answer[0].Data.Count(), err)
		}
	}
}

func TestFreshnessReadsAMinimumOnlyFromAWholeSOA(t *testing.T) {
	const ttl = 1 << 16 // so that the bytes before an empty RDATA would read as 0
	for rule, raw := range map[string][]byte{
		"another type":     record(Root, TypeA, ClassIN, ttl, "\x00\x00\x00\x01"),
		"an SOA cut short": record(Root, TypeSOA, ClassIN, ttl, ""),
	} {
		if got := Freshness(withRecords(authoritySection, raw)); got != ttl {
			t.Errorf("%s: got %d", rule, got)
		}
	}
}

func TestAgeingStopsAtZeroAndSparesTheOPTRecord(t *testing.T) {
	const doFlag = 1 << 15
	message := func(first, second uint32) []byte {
		return withRecords(additionalSection,
			record(Root, TypeA, ClassIN, first, "abcd"),
			record(Root, TypeOPT, UDPSize, doFlag, ""),
			record("\x01a\xC0\x0C", TypeA, ClassIN, second, "abcd"))
	}
	got := message(60, 5)
	AgeMessage(got, 10)
	if !bytes.Equal(got, message(50, 0)) {
		t.Errorf("got %x", got)
	}
}

func TestAMessageWithoutOneQuestionIsNeitherFreshNorAged(t *testing.T) {
	twoQuestions := withRecords(answerSection, addressRecord())
	twoQuestions[5] = 2
	for _, raw := range [][]byte{nil, twoQuestions} {
		aged := bytes.Clone(raw)
		AgeMessage(aged, 10)
		if !bytes.Equal(aged, raw) || Freshness(raw) != 0 {
			t.Errorf("%x is fresh for %d s, and aged to %x", raw, Freshness(raw), aged)
		}
	}
}

func FuzzAgeMessage(f *testing.F) {
	f.Add(sample(), uint32(10))
	f.Add(sample()[:40], uint32(10))
	f.Add(threeAnswers(), uint32(math.MaxUint32))
	f.Fuzz(func(t *testing.T, raw []byte, seconds uint32) {
		atOnce, inSteps := bytes.Clone(raw), bytes.Clone(raw)
		AgeMessage(atOnce, seconds)
		AgeMessage(inSteps, seconds/2)
		AgeMessage(inSteps, seconds-seconds/2)
		if !bytes.Equal(atOnce, inSteps) {
			t.Fatalf("%x at once, but %x in two steps", atOnce, inSteps)
		}
		before, after := Freshness(raw), Freshness(atOnce)
		if after > before || before-after > seconds {
			t.Fatalf("fresh for %d s, and then for %d", before, after)
		}
	})
}
