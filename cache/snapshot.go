package cache

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"time"
)

// maxValueLen is above any entry that a DNS message can make.
const maxValueLen = 1 << 20

// Export writes the entries that keep accepts, but no failures and nothing
// bogus. Each is a key and a value behind their lengths as varints, with the
// entry's age in place of the time it was stored. Lookups go on meanwhile.
func (c *Cache) Export(w io.Writer, keep func(Key) bool) error {
	var batch []byte
	for _, shard := range c.rrsets.shards {
		now := c.clock.seconds()
		batch = batch[:0]
		shard.sweep(func(key, value []byte) bool {
			k, _ := decodeKey(key)
			if !trustOf(value).failed() && k.exported() && keep(k) {
				batch = appendBytes(appendBytes(batch, key), value)
				binary.LittleEndian.PutUint32(batch[len(batch)-len(value):], ageOf(value, now))
			}
			return false
		})
		if _, err := w.Write(batch); err != nil {
			return err
		}
	}
	return nil
}

// Import reads what Export wrote the given time ago, and returns how many entries there were.
func (c *Cache) Import(r io.Reader, ago time.Duration) (n int, err error) {
	in, now := bufio.NewReader(r), int64(c.clock.seconds())
	var key, value []byte
	for ; ; n++ {
		key, err = readSized(in, key, maxKeyLen)
		if errors.Is(err, io.EOF) {
			return n, nil
		}
		if err != nil {
			return n, errMalformed()
		}
		value, err = readSized(in, value, maxValueLen)
		k, named := decodeKey(key)
		if _, ok := decodeEntry(k, value, 0); err != nil || !named || !ok {
			return n, errMalformed()
		}
		age := agedBy(value, ago)
		binary.LittleEndian.PutUint32(value, uint32(max(now-age, 0)))
		c.rrsets.put(key, value, func([]byte) bool { return false })
	}
}

func readSized(in *bufio.Reader, buf []byte, limit uint64) ([]byte, error) {
	size, err := binary.ReadUvarint(in)
	if err != nil {
		return nil, err
	}
	if size > limit {
		return nil, io.ErrUnexpectedEOF
	}
	buf = append(buf[:0], make([]byte, size)...)
	if _, err := io.ReadFull(in, buf); err != nil {
		return nil, io.ErrUnexpectedEOF
	}
	return buf, nil
}
