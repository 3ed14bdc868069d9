package cache

import "encoding/binary"

// record is the bytes from the start of one stored pair: three of value
// length, one of state, two of key length, the key and the value.
type record []byte

const (
	recordHeaderLen = 6
	stateOffset     = 3

	maxUses = 3    // states up to this count recent reads
	dead    = 0xFF // replaced or deleted; the space returns when the ring comes round
)

func (r record) valueLen() int { return int(binary.LittleEndian.Uint32(r) & 0xFFFFFF) }
func (r record) keyLen() int   { return int(binary.LittleEndian.Uint16(r[4:])) }
func (r record) size() int     { return recordHeaderLen + r.keyLen() + r.valueLen() }
func (r record) key() []byte   { return r[recordHeaderLen : recordHeaderLen+r.keyLen()] }
func (r record) value() []byte { return r[recordHeaderLen+r.keyLen() : r.size()] }

func (r record) write(key, value []byte, uses byte) {
	binary.LittleEndian.PutUint32(r, uint32(len(value))|uint32(uses)<<24)
	binary.LittleEndian.PutUint16(r[4:], uint16(len(key)))
	copy(r[recordHeaderLen:], key)
	copy(r[recordHeaderLen+len(key):], value)
}
