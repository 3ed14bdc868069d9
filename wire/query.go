package wire

import "encoding/binary"

// maxQueryRecords is room for an OPT, a TSIG and an IXFR's SOA several times over.
const maxQueryRecords = 8

// Query is a client's query, read without allocating. It refers to the bytes it was read from.
type Query struct {
	ID    uint16
	Flags Flags
	Type  Type
	Class uint16
	EDNS  EDNS

	// Question is the question section as the client wrote it, or nil if it could not be read.
	Question []byte

	name [MaxNameLen]byte
}

// IsQuery reports whether msg has a header and is no response. Anything else must go unanswered.
func IsQuery(msg []byte) bool { return len(msg) >= HeaderLen && !flagsOf(msg).Has(QR) }

// Read fills q from msg, which must satisfy IsQuery. It returns false if msg
// deserves FORMERR; q then holds what could be read.
func (q *Query) Read(msg []byte) bool {
	q.ID = binary.BigEndian.Uint16(msg)
	q.Flags = flagsOf(msg) &^ rcodeMask
	q.Type = 0
	q.Class = 0
	q.EDNS = EDNS{}
	q.Question = nil
	if count(msg, questionSection) == 0 {
		return q.readRecords(msg, HeaderLen)
	}
	n := nameLen(msg[HeaderLen:])
	end := HeaderLen + n + questionFixedLen
	if count(msg, questionSection) > 1 || n == 0 || end > len(msg) {
		return false
	}
	q.Question = msg[HeaderLen:end]
	lower(q.name[:copy(q.name[:], q.Question[:n])])
	q.Type = Type(binary.BigEndian.Uint16(msg[end-4:]))
	q.Class = binary.BigEndian.Uint16(msg[end-2:])
	return q.readRecords(msg, end)
}

func (q *Query) readRecords(msg []byte, off int) bool {
	before := countAnswerAndAuthority(msg)
	total := before + count(msg, additionalSection)
	if total > maxQueryRecords {
		return false
	}
	for i := range total {
		fixed := skipName(msg, off)
		start, end, ok := rdataBounds(msg, fixed)
		if !ok {
			return false
		}
		if Type(binary.BigEndian.Uint16(msg[fixed:])) == TypeOPT {
			if q.EDNS.Present || i < before || msg[off] != 0 { // RFC 6891 §6.1
				return false
			}
			q.EDNS = readEDNS(msg[fixed:start], msg[start:end])
		}
		off = end
	}
	return q.EDNS.Options.wellFormed()
}

// LowerName returns the bytes of the question's name in lower case. They last until the next Read.
func (q *Query) LowerName() []byte { return q.name[:max(len(q.Question)-questionFixedLen, 0)] }

// PadQuery returns a copy of query padded to a multiple of block bytes (RFC 7830).
// One that is padded already, or does not end in an OPT record, is returned as it is.
func PadQuery(query []byte, block int) []byte {
	var q Query
	if !IsQuery(query) || !q.Read(query) || !q.EDNS.Present || countRecords(query) != 1 {
		return query
	}
	optionsAt := HeaderLen + len(q.Question) + OPTLen
	_, alreadyPadded := q.EDNS.Options.Get(OptionPadding)
	endsInOPT := optionsAt+len(q.EDNS.Options) == len(query)
	longest := len(query) + optionHeaderLen + block
	if alreadyPadded || !endsInOPT || longest > MaxMessageLen {
		return query
	}
	padded := Options(append(make([]byte, 0, longest), query...)).PadTo(block, 0)
	binary.BigEndian.PutUint16(padded[optionsAt-2:], uint16(len(padded)-optionsAt))
	return padded
}
