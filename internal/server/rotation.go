package server

import (
	"encoding/binary"
	"math"
	"math/rand/v2"

	"github.com/rootward/rootward/wire"
)

const (
	rotationLen = 4
	// recordFixedLen is the type, class, TTL and length that follow a record's owner.
	recordFixedLen = 10
	pointerLen     = 2
	pointerMark    = 0xC0
)

// rotation is where the addresses lie that end a packed reply's answer. Many clients use only the first,
// so each reply begins with one at random.
type rotation struct {
	// lastAt is where the last one starts. Each is a record with a compressed owner after the one before.
	lastAt      uint16
	count, size uint8
}

// rotationOf takes a message that we have packed. It returns the zero rotation if there is nothing to turn.
func rotationOf(msg []byte, m *wire.Message) rotation {
	last := len(m.Answer) - 1
	if last < 0 || (m.Answer[last].Type != wire.TypeA && m.Answer[last].Type != wire.TypeAAAA) {
		return rotation{}
	}
	set := &m.Answer[last]
	count, size := set.Data.Count(), len(set.Data.First())
	if count < 2 || count > math.MaxUint8 || len(msg) > math.MaxUint16 {
		return rotation{}
	}
	before := 0
	for i := range last {
		before += m.Answer[i].Data.Count() + m.Answer[i].Sigs.Count()
	}
	firstEnd := skipRecords(msg, wire.HeaderLen+len(m.Question.Name)+4, before+1)
	lastEnd := skipRecords(msg, firstEnd, count-1)
	if lastEnd-firstEnd != (count-1)*(pointerLen+recordFixedLen+size) {
		return rotation{}
	}
	return rotation{lastAt: uint16(lastEnd - size), count: uint8(count), size: uint8(size)}
}

// skipRecords returns where the n records that start at off end.
func skipRecords(msg []byte, off, n int) int {
	for range n {
		for msg[off] != 0 && msg[off] < pointerMark {
			off += 1 + int(msg[off])
		}
		if msg[off] != 0 {
			off++
		}
		off += 1 + recordFixedLen
		off += int(binary.BigEndian.Uint16(msg[off-2:]))
	}
	return off
}

func (r rotation) append(dst []byte) []byte {
	return append(binary.LittleEndian.AppendUint16(dst, r.lastAt), r.count, r.size)
}

func readRotation(b []byte) rotation { return rotation{binary.LittleEndian.Uint16(b), b[2], b[3]} }

// apply swaps the first address with any. Signatures hold in any order.
func (r rotation) apply(msg []byte) {
	if r.count == 0 {
		return
	}
	size := int(r.size)
	fromEnd := func(n int) []byte { return msg[int(r.lastAt)-n*(pointerLen+recordFixedLen+size):][:size] }
	first, other := fromEnd(int(r.count)-1), fromEnd(rand.IntN(int(r.count)))
	for i := range first {
		first[i], other[i] = other[i], first[i]
	}
}
