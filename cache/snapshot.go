package cache

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"sync"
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
	importer := c.NewImporter()
	defer importer.Close()
	return importer.Import(r, ago)
}

// Importer fills a cache that is in use, as if it had all happened at the moment the Importer was made.
// What has been flushed or deleted since then does not come back, and what has been stored stays.
type Importer struct {
	cache *Cache
	made  uint32 // on the cache's clock

	// These are guarded by the cache's imports.mu.
	flushes []func(key, value []byte) bool
	deleted map[Key]bool
}

// imports is the Importers that are open. They hear of a removal before it is made, so no entry slips in between.
type imports struct {
	mu   sync.Mutex
	open []*Importer
}

func (all *imports) noteFlush(doomed func(key, value []byte) bool) {
	all.mu.Lock()
	defer all.mu.Unlock()
	for _, i := range all.open {
		i.flushes = append(i.flushes, doomed)
	}
}

func (all *imports) noteDelete(k Key) {
	all.mu.Lock()
	defer all.mu.Unlock()
	for _, i := range all.open {
		i.deleted[k] = true
	}
}

// NewImporter returns an Importer, which remembers every removal until it is closed.
func (c *Cache) NewImporter() *Importer {
	i := &Importer{cache: c, made: c.clock.seconds(), deleted: map[Key]bool{}}
	c.imports.mu.Lock()
	defer c.imports.mu.Unlock()
	c.imports.open = append(c.imports.open, i)
	return i
}

// Close ends the use of i.
func (i *Importer) Close() {
	all := &i.cache.imports
	all.mu.Lock()
	defer all.mu.Unlock()
	all.open = slices.DeleteFunc(all.open, func(other *Importer) bool { return other == i })
}

// Import reads what Export wrote the given time before i was made, and returns how many entries there were.
func (i *Importer) Import(r io.Reader, ago time.Duration) (n int, err error) {
	in := bufio.NewReader(r)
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
		binary.LittleEndian.PutUint32(value, uint32(max(int64(i.made)-age, 0)))
		i.put(k, key, value)
	}
}

// put replaces only an entry that could not have replaced this one, because it was not validated.
func (i *Importer) put(k Key, key, value []byte) {
	i.cache.imports.mu.Lock()
	defer i.cache.imports.mu.Unlock()
	dooms := func(flush func(key, value []byte) bool) bool { return flush(key, value) }
	if i.deleted[k] || slices.ContainsFunc(i.flushes, dooms) {
		return
	}
	i.cache.rrsets.put(key, value, func(later []byte) bool {
		return trustOf(value).validated() && !trustOf(later).validated()
	})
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
