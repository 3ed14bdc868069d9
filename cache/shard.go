package cache

import (
	"bytes"
	"hash/maphash"
	"runtime"
	"sync"
)

// shard is a bounded map from bytes to bytes with S3-FIFO eviction. New records
// enter a small ring; when memory is short, only those read meanwhile move on to
// the main ring, so a flood of names asked once cannot push out names in use.
type shard struct {
	mu          sync.Mutex
	seed        maphash.Seed
	mem         []byte
	ghosts      ghosts
	small, main ring
	index       *index
	stats       Counters
}

func newShard(size int, seed maphash.Seed) *shard {
	indexSize, ghostSize := size/6, size/24
	ringSize := size - indexSize - ghostSize
	mem := allocate(ringSize + ghostSize)
	s := &shard{
		seed:   seed,
		mem:    mem.bytes[:ringSize],
		ghosts: mem.bytes[ringSize:],
		small:  newRing(0, ringSize/10),
		main:   newRing(ringSize/10, ringSize),
		index:  newIndex(indexSize / slotLen),
	}
	// Slab bytes are only touched under s.mu, which keeps s alive.
	runtime.AddCleanup(s, func(x *index) {
		mem.free()
		x.mem.free()
	}, s.index)
	return s
}

// slotHash is the part of a key's hash that the index uses; the low bits choose the shard.
func slotHash(hash uint64) uint32 { return uint32(hash>>32) | 1 }

func (s *shard) find(hash uint32, key []byte) (slot int, found record) {
	for i := s.index.home(hash); ; i = s.index.next(i) {
		have, offset := s.index.at(i)
		if have == 0 {
			return 0, nil
		}
		if r := record(s.mem[offset:]); have == hash && bytes.Equal(r.key(), key) {
			return i, r
		}
	}
}

func (s *shard) get(dst []byte, hash uint32, key []byte) ([]byte, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, r := s.find(hash, key)
	if r == nil {
		s.stats.Misses++
		return dst, false
	}
	s.stats.Hits++
	if r[stateOffset] < maxUses {
		r[stateOffset]++
	}
	return append(dst, r.value()...), true
}

func (s *shard) put(hash uint32, key, value []byte, replaces func(old []byte) bool) {
	size := recordHeaderLen + len(key) + len(value)
	s.mu.Lock()
	defer s.mu.Unlock()
	var uses byte
	if slot, old := s.find(hash, key); old != nil {
		if replaces != nil && !replaces(old.value()) {
			return
		}
		uses = old[stateOffset]
		if old.size() == size {
			copy(old.value(), value)
			return
		}
		s.discard(slot, old)
	}
	if size <= s.main.capacity()/2 {
		record(s.mem[s.reserve(hash, size):]).write(key, value, uses)
	}
}

// reserve makes room for a record and indexes it. One that is large, or was evicted lately, skips the small ring.
func (s *shard) reserve(hash uint32, size int) (offset int) {
	for s.index.full() {
		if s.small.count <= s.index.count/10 { // it keeps its tenth, or new records would go before they could be read
			s.evictMain()
		} else {
			s.evictSmall()
		}
	}
	if size > s.small.capacity()/2 || s.ghosts.has(hash) {
		offset = s.pushMain(size)
	} else {
		for !s.small.fits(size) {
			s.evictSmall()
		}
		offset = s.small.push(size)
	}
	s.index.insert(hash, offset)
	s.stats.Bytes += uint64(size + slotLen)
	return offset
}

func (s *shard) pushMain(size int) (offset int) {
	for !s.main.fits(size) {
		s.evictMain()
	}
	return s.main.push(size)
}

func (s *shard) hasRoomInMain(size int) bool { return s.main.fits(size) && !s.index.full() }

// evictSmall takes the oldest record off the small ring. It moves to the main ring if it was read, or if there is room.
func (s *shard) evictSmall() {
	r := record(s.mem[s.small.tail:])
	size := r.size()
	switch uses := r[stateOffset]; {
	case uses == dead:
	case uses > 0 || s.hasRoomInMain(size):
		s.move(r, s.pushMain(size))
	default:
		s.ghosts.add(s.evict(r))
	}
	s.small.pop(size)
}

// evictMain takes the oldest record off the main ring. One that was read goes round again, with one use less.
func (s *shard) evictMain() {
	r := record(s.mem[s.main.tail:])
	size := r.size()
	s.main.pop(size)
	switch r[stateOffset] {
	case dead:
	case 0:
		s.evict(r)
	default:
		r[stateOffset]--
		s.move(r, s.main.push(size))
	}
}

func (s *shard) hashOf(r record) uint32 { return slotHash(maphash.Bytes(s.seed, r.key())) }

func (s *shard) move(r record, to int) {
	hash := s.hashOf(r)
	slot, _ := s.find(hash, r.key())
	s.index.set(slot, hash, to)
	copy(s.mem[to:], r[:r.size()])
}

func (s *shard) evict(r record) (hash uint32) {
	hash = s.hashOf(r)
	slot, _ := s.find(hash, r.key())
	s.discard(slot, r)
	s.stats.Evictions++
	return hash
}

func (s *shard) discard(slot int, r record) {
	s.index.remove(slot)
	s.stats.Bytes -= uint64(r.size() + slotLen)
	r[stateOffset] = dead
}

func (s *shard) remove(hash uint32, key []byte) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	slot, r := s.find(hash, key)
	if r != nil {
		s.discard(slot, r)
	}
	return r != nil
}

// sweep shows every pair to doomed, at least once, and removes those for which it returns true.
func (s *shard) sweep(doomed func(key, value []byte) bool) (removed int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i := 0; i < s.index.slots; {
		hash, offset := s.index.at(i)
		if r := record(s.mem[offset:]); hash != 0 && doomed(r.key(), r.value()) {
			s.discard(i, r) // another record may have moved into this slot
			removed++
		} else {
			i++
		}
	}
	return removed
}

func (s *shard) counters() Counters {
	s.mu.Lock()
	defer s.mu.Unlock()
	stats := s.stats
	stats.Entries = uint64(s.index.count)
	return stats
}
