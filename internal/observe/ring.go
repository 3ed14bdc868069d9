package observe

import (
	"slices"
	"sync"
	"sync/atomic"
)

const (
	// MaxLatest is how many queries are kept in memory.
	MaxLatest = 10_000
	// maxUnsaved is how many may wait to be saved before the oldest are dropped.
	maxUnsaved = 50_000

	chunkQueries = 64
	chunkBytes   = 6 << 10

	// ringQueries allows for the chunks that were open, and so hold older queries, when another one filled.
	ringQueries = MaxLatest + shards*chunkQueries
)

// chunk is a run of one shard's queries. It only grows until it is reused,
// so what a reader has seen of it stays as it is while the chunk is pinned.
type chunk struct {
	queries []Kept
	bytes   []byte // their names and records
	taken   int    // how many of them have been handed over to be saved
	pinned  atomic.Bool
}

func newChunk() *chunk {
	return &chunk{queries: make([]Kept, 0, chunkQueries), bytes: make([]byte, 0, chunkBytes)}
}

func (c *chunk) hasRoom(bytes int) bool {
	return len(c.queries) < chunkQueries && len(c.bytes)+bytes <= chunkBytes
}

func (c *chunk) add(e *Event, name []byte, answer answerSection) {
	start := len(c.bytes)
	c.bytes = append(c.bytes, name...)
	c.bytes = append(c.bytes, answer.records...)
	c.queries = c.queries[:len(c.queries)+1]
	q := &c.queries[len(c.queries)-1]
	q.Event = *e
	q.ID = 0
	q.bytes = c.bytes[start:]
	q.nameLen = uint8(len(name))
	q.answers = answer.count
}

func (c *chunk) reset() {
	c.queries = c.queries[:0]
	c.bytes = c.bytes[:0]
	c.taken = 0
}

// ring is the chunks that shards have filled, the oldest first. Since the shards share it, memory follows the number
// of queries kept, however they are spread. A shard comes here once for each chunk, and not for each query.
type ring struct {
	mu      sync.Mutex
	chunks  []*chunk
	queries int
	unsaved atomic.Uint64 // queries that were dropped before they could be saved
	saving  atomic.Bool   // changed only while every shard is locked
}

// exchange takes a full chunk, or nil, and returns an empty one. Once the ring is full, that is its oldest.
func (r *ring) exchange(full *chunk) *chunk {
	r.mu.Lock()
	defer r.mu.Unlock()
	if full != nil {
		r.chunks = append(r.chunks, full)
		r.queries += len(full.queries)
	}
	var spare *chunk
	for r.canSpareOldest() {
		spare = r.removeOldest()
	}
	if spare == nil || spare.pinned.Load() {
		return newChunk()
	}
	spare.reset()
	return spare
}

func (r *ring) canSpareOldest() bool {
	if len(r.chunks) == 0 {
		return false
	}
	oldest := r.chunks[0]
	others := r.queries - len(oldest.queries)
	if r.waiting(oldest) > 0 {
		return others >= maxUnsaved
	}
	return others >= ringQueries
}

// waiting returns how many of a chunk's queries are still to be saved.
func (r *ring) waiting(c *chunk) int {
	if !r.saving.Load() {
		return 0
	}
	return len(c.queries) - c.taken
}

func (r *ring) removeOldest() *chunk {
	oldest := r.chunks[0]
	r.chunks = slices.Delete(r.chunks, 0, 1) // in place, so that append need not allocate
	r.queries -= len(oldest.queries)
	r.unsaved.Add(uint64(r.waiting(oldest)))
	return oldest
}
