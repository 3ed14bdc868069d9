package observe

import (
	"encoding/binary"
	"fmt"

	"github.com/rootward/rootward/wire"
)

// Bounds on the short form of an answer.
const (
	maxAnswerBytes   = 256 // in wire form
	maxAnswerRecords = 8
	maxRecordText    = 120
)

// answerGoesOn ends an answer, or a record, that was cut short.
const answerGoesOn = "…"

const (
	answerCountAt   = 6 // in a message's header
	typeAndClassLen = 4
)

// Entry is a Query with what explains its result.
type Entry struct {
	// ID is higher for a later entry.
	ID int64 `json:"id"`
	Query
	View string `json:"view"`
	// Error says why it failed.
	Error wire.Error `json:"error,omitzero"`
	// Answer is the first records, such as "A 192.0.2.1".
	Answer []string `json:"answer"`
}

// answerSection is how many records a reply has in that section, and its bytes from there on, up to a bound.
type answerSection struct {
	count   uint16
	records []byte
}

func answerIn(reply []byte, nameLen int) answerSection {
	start := wire.HeaderLen + nameLen + typeAndClassLen
	if len(reply) <= start {
		return answerSection{}
	}
	count := binary.BigEndian.Uint16(reply[answerCountAt:])
	if count == 0 {
		return answerSection{}
	}
	return answerSection{count: count, records: reply[start:min(len(reply), start+maxAnswerBytes)]}
}

// Kept is a query in memory. It holds bytes as they were sent; making text of them is left to whoever reads it.
type Kept struct {
	Event
	ID      int64
	bytes   []byte // the name, and then the records
	answers uint16
	nameLen uint8
}

func (k *Kept) name() []byte { return k.bytes[:k.nameLen] }

// Name returns the name that was asked for.
func (k *Kept) Name() wire.Name { return wire.Name(k.name()) }

// Entry returns a copy for people and programs to read.
func (k *Kept) Entry() Entry {
	return Entry{
		ID:     k.ID,
		Query:  k.query(k.name()),
		View:   k.View,
		Error:  k.Error,
		Answer: k.shortAnswer(),
	}
}

func (k *Kept) shortAnswer() []string {
	texts := []string{}
	read := 0
	for _, set := range k.answerSets() {
		read += set.Data.Count() + set.Sigs.Count()
		for _, data := range set.Texts() {
			texts = append(texts, shorten(fmt.Sprint(set.Type, " ", data)))
		}
	}
	if read < int(k.answers) || len(texts) > maxAnswerRecords {
		return append(texts[:min(len(texts), maxAnswerRecords)], answerGoesOn)
	}
	return texts
}

// answerSets puts the records behind a header and the question again, since their names point there.
func (k *Kept) answerSets() []wire.RRset {
	if k.answers == 0 {
		return nil
	}
	msg := make([]byte, 0, wire.HeaderLen+typeAndClassLen+len(k.bytes))
	msg = wire.AppendHeader(msg, 0, wire.TC, wire.NoError, [4]uint16{1, k.answers}) // with TC it may end anywhere
	msg = append(msg, k.name()...)
	msg = binary.BigEndian.AppendUint16(msg, uint16(k.Type))
	msg = binary.BigEndian.AppendUint16(msg, wire.ClassIN)
	parsed, err := wire.Parse(append(msg, k.bytes[k.nameLen:]...))
	if err != nil {
		return nil
	}
	return parsed.Answer
}

// shorten is for zone-file syntax, which is ASCII.
func shorten(text string) string {
	if len(text) > maxRecordText {
		return text[:maxRecordText] + answerGoesOn
	}
	return text
}
