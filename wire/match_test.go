package wire

import (
	"bytes"
	"testing"
)

// RFC 5452 §9.1 and RFC 7766 §7.
func TestWhichRepliesMatchAQuery(t *testing.T) {
	const id, notify = 0x0107, 4 << 11
	asked := Question{MustName("a-[.example"), TypeA}
	query := (&Message{ID: id, Question: asked}).Append(nil)
	records := []RRset{NewRRset(asked.Name, TypeA, 60, []byte{192, 0, 2, 1})}
	about := func(name Name) Question { return Question{name, TypeA} }
	for rule, c := range map[string]struct {
		reply            Message
		datagram, stream bool
	}{
		"the same question":              {Message{ID: id, Flags: QR, Question: asked}, true, true},
		"another first byte of the ID":   {Message{ID: id ^ 0x100, Flags: QR, Question: asked}, false, false},
		"another opcode":                 {Message{ID: id, Flags: QR | notify, Question: asked}, false, false},
		"a bracket has no other case":    {Message{ID: id, Flags: QR, Question: about("\x03a-{\x07example\x00")}, false, false},
		"an error about another name":    {Message{ID: id, Flags: QR, Rcode: Refused, Question: about(MustName("b-[.example"))}, false, false},
		"records for another name":       {Message{ID: id, Flags: QR, Question: about(MustName("b-[.example")), Answer: records}, false, false},
		"a bare truncation":              {Message{ID: id, Flags: QR | TC}, true, true},
		"a bare NOERROR":                 {Message{ID: id, Flags: QR}, false, false},
		"a bare YXDOMAIN":                {Message{ID: id, Flags: QR, Rcode: YXDomain}, false, false},
		"an answer without the question": {Message{ID: id, Flags: QR, Answer: records}, false, true},
		"a denial without the question":  {Message{ID: id, Flags: QR, Rcode: NXDomain, Authority: records}, false, true},
		"the same with another ID":       {Message{ID: id + 1, Flags: QR, Answer: records}, false, false},
	} {
		reply := c.reply.Append(nil)
		if Answers(reply, query) != c.datagram || AnswersOnStream(reply, query) != c.stream {
			t.Errorf("%s: got %t, and %t on a stream", rule, Answers(reply, query), AnswersOnStream(reply, query))
		}
	}
}

func TestNothingMatchesWhenEitherSideIsCutShort(t *testing.T) {
	m := Message{ID: 7, Question: Question{MustName("www.example"), TypeA}}
	query := m.Append(nil)
	m.Flags = QR
	reply := m.Append(nil)
	for n := range len(query) {
		if AnswersOnStream(reply[:n], query) || AnswersOnStream(reply, query[:n]) {
			t.Errorf("%d bytes matched", n)
		}
	}
}

func FuzzAnswers(f *testing.F) {
	asked := Question{MustName("www.example"), TypeA}
	query := (&Message{ID: 7, Question: asked}).Append(nil)
	f.Add(sample())
	f.Add(bytes.Replace(sample(), []byte("www"), []byte("WwW"), 1))
	f.Add(AppendHeader(nil, 7, QR, FormErr, [4]uint16{}))
	f.Fuzz(func(t *testing.T, reply []byte) {
		m, err := Parse(reply)
		if !Answers(reply, query) || err != nil {
			return
		}
		bare := m.Question == Question{} && (m.Flags.Has(TC) || m.Rcode != NoError)
		if m.ID != 7 || !m.Flags.Has(QR) || (m.Question != asked && !bare) {
			t.Fatalf("matched %+v", m)
		}
	})
}
