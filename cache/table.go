package cache

import (
	"hash/maphash"
	"math"
	"reflect"
	"time"
)

const (
	// One lookup reads and writes a server's record many times. So only a use this much later shows it to be in use.
	reuseAfter = time.Minute
	// maxProtected is the percentage of a full table that such records may hold.
	maxProtected = 80

	// mapSlotSize is a hash and a pointer in a Go map that has just grown, and so is 7/16 full.
	mapSlotSize = 48
	// allocationUnit is what the Go heap rounds sizes up to, as far as 256 bytes.
	allocationUnit = 16
)

type tableValue interface {
	Health | AuthServer | backoff | time.Duration
}

// table is a map bounded in bytes, with segmented LRU eviction. A new record is on probation, and is protected
// once it is used again. So a flood of servers that are met once pushes out only its own kind.
// It is not safe for concurrent use, even by readers.
type table[K comparable, V tableValue] struct {
	seed                 maphash.Seed
	hash                 func(maphash.Seed, K) uint64
	rows                 map[uint64]*row[K, V] // by hash, since the keys would fill more of the map than the rest
	probation, protected queue[K, V]
	limit                int
	rowSize              int // with its place in the map
	evictions            uint64
}

type row[K comparable, V tableValue] struct {
	key          K
	value        V
	older, newer *row[K, V]
	added        uint32 // in seconds
	size         uint16
	isProtected  bool
}

func newTable[K comparable, V tableValue](limit int64, hash func(maphash.Seed, K) uint64) table[K, V] {
	return table[K, V]{
		seed:    maphash.MakeSeed(),
		hash:    hash,
		rows:    map[uint64]*row[K, V]{},
		limit:   int(limit),
		rowSize: heapSize(int(reflect.TypeFor[row[K, V]]().Size())) + mapSlotSize,
	}
}

// heapSize returns the memory that an allocation of n bytes takes.
func heapSize(n int) int { return (n + allocationUnit - 1) / allocationUnit * allocationUnit }

func (t *table[K, V]) queueOf(r *row[K, V]) *queue[K, V] {
	if r.isProtected {
		return &t.protected
	}
	return &t.probation
}

// find returns nil if key has no row.
func (t *table[K, V]) find(key K) *row[K, V] {
	if r := t.rows[t.hash(t.seed, key)]; r != nil && r.key == key {
		return r
	}
	return nil
}

// get returns the value under key, or zero, and counts as a use of it.
func (t *table[K, V]) get(key K, now time.Duration) (value V) {
	r := t.find(key)
	if r == nil {
		return value
	}
	t.queueOf(r).remove(r)
	if now-time.Duration(r.added)*time.Second > reuseAfter {
		r.isProtected = true
	}
	t.queueOf(r).push(r)
	return r.value
}

// set stores a value. extra is the memory of the strings that it and its key refer to.
func (t *table[K, V]) set(key K, value V, extra int, now time.Duration) {
	hash := t.hash(t.seed, key)
	r := t.rows[hash]
	if r == nil {
		r = &row[K, V]{added: uint32(now / time.Second)}
		t.rows[hash] = r
	} else {
		t.queueOf(r).remove(r)
	}
	r.key = key
	r.value = value
	r.size = uint16(min(t.rowSize+extra, math.MaxUint16))
	t.queueOf(r).push(r)
	for t.bytes() > t.limit {
		t.evict()
	}
}

func (t *table[K, V]) evict() {
	victim := t.probation.oldest
	if t.protected.bytes > t.limit/100*maxProtected {
		victim = t.protected.oldest
	}
	t.remove(victim.key)
	t.evictions++
}

func (t *table[K, V]) remove(key K) {
	if r := t.find(key); r != nil {
		t.queueOf(r).remove(r)
		delete(t.rows, t.hash(t.seed, key))
	}
}

func (t *table[K, V]) len() int   { return len(t.rows) }
func (t *table[K, V]) bytes() int { return t.probation.bytes + t.protected.bytes }

// each visits every record, those least worth keeping first. That is not a use of them.
func (t *table[K, V]) each(visit func(K, V)) {
	for _, q := range []*queue[K, V]{&t.probation, &t.protected} {
		for r := q.oldest; r != nil; r = r.newer {
			visit(r.key, r.value)
		}
	}
}

func (t *table[K, V]) clear() {
	t.rows = map[uint64]*row[K, V]{}
	t.probation = queue[K, V]{}
	t.protected = queue[K, V]{}
}

// queue orders rows by their last use.
type queue[K comparable, V tableValue] struct {
	oldest, newest *row[K, V]
	bytes          int
}

func (q *queue[K, V]) push(r *row[K, V]) {
	r.older = q.newest
	r.newer = nil
	if q.newest == nil {
		q.oldest = r
	} else {
		q.newest.newer = r
	}
	q.newest = r
	q.bytes += int(r.size)
}

func (q *queue[K, V]) remove(r *row[K, V]) {
	if r.older == nil {
		q.oldest = r.newer
	} else {
		r.older.newer = r.newer
	}
	if r.newer == nil {
		q.newest = r.older
	} else {
		r.newer.older = r.older
	}
	q.bytes -= int(r.size)
}
