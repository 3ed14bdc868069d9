package observe

// Reading the queries that are kept in memory.

import (
	"cmp"
	"slices"
)

// Latest yields the last MaxLatest queries, the newest first. Each is valid until the next is yielded.
func (r *Recorder) Latest(yield func(*Kept) bool) {
	if !r.Remembers() {
		return
	}
	r.reading.Lock()
	defer r.reading.Unlock()
	seen := r.pin(func(c *chunk) []Kept { return c.queries })
	defer seen.unpin()
	queries := seen.queries()
	r.number(queries)
	slices.SortFunc(queries, func(a, b *Kept) int { return cmp.Compare(b.ID, a.ID) })
	for _, q := range queries[:min(len(queries), MaxLatest)] {
		if !yield(q) {
			return
		}
	}
}

// number gives an ID to each query that has none yet, in order of time.
// Readers do that, because a counter that all shards shared would slow every query.
func (r *Recorder) number(queries []*Kept) {
	fresh := slices.DeleteFunc(slices.Clone(queries), func(q *Kept) bool { return q.ID != 0 })
	sortByTime(fresh)
	for _, q := range fresh {
		r.lastID++
		q.ID = r.lastID
	}
}

func sortByTime(queries []*Kept) {
	slices.SortStableFunc(queries, func(a, b *Kept) int { return a.Time.Compare(b.Time) })
}

// Recent returns the latest few queries, the newest first.
func (r *Recorder) Recent() []Query {
	recent := []Query{}
	for q := range r.Latest {
		recent = append(recent, q.query(q.name()))
		if len(recent) == maxRecent {
			break
		}
	}
	return recent
}

// StartSaving holds each query from now on until TakeUnsaved has returned it, or too many have piled up.
func (r *Recorder) StartSaving() {
	defer r.lockShards()()
	for c := range r.chunks {
		c.taken = len(c.queries)
	}
	r.ring.saving.Store(true)
}

// StopSaving undoes StartSaving.
func (r *Recorder) StopSaving() {
	defer r.lockShards()()
	r.ring.saving.Store(false)
	if !r.Remembers() {
		r.dropChunks()
	}
}

// TakeUnsaved returns the queries recorded since the last call, the oldest first and without IDs.
func (r *Recorder) TakeUnsaved() []Entry {
	r.reading.Lock()
	defer r.reading.Unlock()
	seen := r.pin(func(c *chunk) []Kept {
		unsaved := c.queries[c.taken:]
		c.taken = len(c.queries)
		return unsaved
	})
	defer seen.unpin()
	queries := seen.queries()
	sortByTime(queries)
	entries := make([]Entry, len(queries))
	for i, q := range queries {
		entries[i] = q.Entry()
		entries[i].ID = 0
	}
	return entries
}

// Unsaved returns how many queries were dropped because TakeUnsaved was not called in time.
func (r *Recorder) Unsaved() uint64 { return r.ring.unsaved.Load() }

// snapshot is queries that can be read without holding up a shard.
type snapshot struct {
	chunks []*chunk
	parts  [][]Kept
}

// pin takes a part of each chunk, and keeps those chunks from being reused. The caller holds r.reading.
func (r *Recorder) pin(choose func(*chunk) []Kept) (s snapshot) {
	defer r.lockShards()()
	for c := range r.chunks {
		if part := choose(c); len(part) > 0 {
			c.pinned.Store(true)
			s.chunks = append(s.chunks, c)
			s.parts = append(s.parts, part)
		}
	}
	return s
}

func (s snapshot) unpin() {
	for _, c := range s.chunks {
		c.pinned.Store(false)
	}
}

func (s snapshot) queries() (all []*Kept) {
	for _, part := range s.parts {
		for i := range part {
			all = append(all, &part[i])
		}
	}
	return all
}

// lockShards also holds the ring still, since that changes only under some shard's lock.
func (r *Recorder) lockShards() (unlock func()) {
	for i := range r.shards {
		r.shards[i].mu.Lock()
	}
	return func() {
		for i := range r.shards {
			r.shards[i].mu.Unlock()
		}
	}
}

// chunks yields the full chunks and then the open ones. The caller has locked the shards.
func (r *Recorder) chunks(yield func(*chunk) bool) {
	for _, c := range r.ring.chunks {
		if !yield(c) {
			return
		}
	}
	for i := range r.shards {
		if open := r.shards[i].open; open != nil && !yield(open) {
			return
		}
	}
}

// dropChunks is called with the shards locked.
func (r *Recorder) dropChunks() {
	for i := range r.shards {
		r.shards[i].open = nil
	}
	r.ring.chunks = nil
	r.ring.queries = 0
}
