package cache

import (
	"encoding/binary"
	"errors"
	"time"
)

// maxAge is the seconds beyond which an age is not counted. It is above any TTL.
const maxAge = 1 << 31

// Item is an entry with its key.
type Item struct {
	Key   Key
	Entry Entry
}

// Append encodes the item as Export does.
func (i Item) Append(dst []byte) []byte {
	e := i.Entry
	e.Lifetime = e.TTL + e.Age
	value := e.append(nil, e.Age)
	binary.LittleEndian.PutUint32(value, e.Age)
	return appendBytes(appendBytes(dst, i.Key.append(nil)), value)
}

// ParseItem reads what Append wrote the given time ago. It changes b, and the item refers to it.
func ParseItem(b []byte, ago time.Duration) (Item, error) {
	d := decoder{rest: b}
	key, value := d.bytes(), d.bytes()
	k, named := decodeKey(key)
	if !named || len(value) < timeLen || len(d.rest) > 0 {
		return Item{}, errMalformed()
	}
	age := min(agedBy(value, ago), maxAge)
	binary.LittleEndian.PutUint32(value, 0)
	e, ok := decodeEntry(k, value, uint32(age))
	if !ok {
		return Item{}, errMalformed()
	}
	return Item{k, e}, nil
}

// agedBy returns the age in seconds of an exported value, rounded up.
func agedBy(value []byte, ago time.Duration) int64 {
	ago = min(max(ago, 0), maxAge*time.Second)
	return int64(binary.LittleEndian.Uint32(value)) + int64((ago+time.Second-1)/time.Second)
}

func errMalformed() error { return errors.New("an entry is malformed") }
