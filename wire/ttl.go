package wire

import (
	"encoding/binary"
	"math"
)

// AgeTTLs subtracts seconds from the TTL of every record in records, which
// holds whole records, one after another.
func AgeTTLs(records []byte, seconds uint32) {
	for off := 0; off < len(records); {
		off = skipName(records, off)
		_, end, ok := rdataBounds(records, off)
		if !ok {
			return
		}
		if Type(binary.BigEndian.Uint16(records[off:])) != TypeOPT {
			ttl := binary.BigEndian.Uint32(records[off+4:])
			binary.BigEndian.PutUint32(records[off+4:], ttl-min(ttl, seconds))
		}
		off = end
	}
}

// AgeMessage is AgeTTLs for a whole message with one question.
func AgeMessage(msg []byte, seconds uint32) {
	if len(msg) > HeaderLen && count(msg, questionSection) == 1 {
		AgeTTLs(msg[min(questionEnd(msg), len(msg)):], seconds)
	}
}

// Freshness returns how long a whole reply may be kept: its lowest TTL outside the
// additional section, or an SOA's minimum in a denial. It is 0 for a reply without such records.
func Freshness(msg []byte) uint32 {
	if len(msg) <= HeaderLen || count(msg, questionSection) != 1 || countAnswerAndAuthority(msg) == 0 {
		return 0
	}
	lowest, off := uint32(math.MaxInt32), questionEnd(msg)
	for i := range countAnswerAndAuthority(msg) {
		off = skipName(msg, off)
		start, end, ok := rdataBounds(msg, off)
		if !ok {
			return 0
		}
		lowest = min(lowest, binary.BigEndian.Uint32(msg[off+4:]))
		inAuthority := i >= count(msg, answerSection)
		if inAuthority && Type(binary.BigEndian.Uint16(msg[off:])) == TypeSOA && end-start >= 4 {
			lowest = min(lowest, binary.BigEndian.Uint32(msg[end-4:]))
		}
		off = end
	}
	return lowest
}
