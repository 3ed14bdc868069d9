package cache

import "hash/maphash"

const (
	minShardSize = 256 << 10 // room for the largest message
	maxShardSize = 1 << 30   // offsets have 32 bits
	usualShards  = 32
)

// Counters describes one tier of the cache.
type Counters struct {
	Entries   uint64 `json:"entries"`
	Bytes     uint64 `json:"bytes"`
	Hits      uint64 `json:"hits"`   // reads that found an entry, whatever its age
	Misses    uint64 `json:"misses"` // reads that found none
	Evictions uint64 `json:"evictions"`
}

// store spreads keys over shards under a seeded hash, so that outsiders cannot aim at one.
type store struct {
	seed   maphash.Seed
	shards []*shard
}

func newStore(size int64) store {
	n := shardCount(size)
	s := store{seed: maphash.MakeSeed()}
	for range n {
		s.shards = append(s.shards, newShard(int(size/n), s.seed))
	}
	return s
}

// shardCount returns a power of two, as near to usualShards as the bounds on a shard's size allow.
func shardCount(size int64) int64 {
	n := int64(1)
	for n < usualShards && size/(2*n) >= minShardSize {
		n *= 2
	}
	for size/n > maxShardSize {
		n *= 2
	}
	return n
}

func (s *store) locate(key []byte) (*shard, uint32) {
	hash := maphash.Bytes(s.seed, key)
	return s.shards[hash&uint64(len(s.shards)-1)], slotHash(hash)
}

func (s *store) get(dst, key []byte) ([]byte, bool) {
	shard, hash := s.locate(key)
	return shard.get(dst, hash, key)
}

// put stores a pair, unless the key is present and replaces, if given, says no.
func (s *store) put(key, value []byte, replaces func(old []byte) bool) {
	shard, hash := s.locate(key)
	shard.put(hash, key, value, replaces)
}

func (s *store) remove(key []byte) bool {
	shard, hash := s.locate(key)
	return shard.remove(hash, key)
}

func (s *store) sweep(doomed func(key, value []byte) bool) (removed int) {
	for _, shard := range s.shards {
		removed += shard.sweep(doomed)
	}
	return removed
}

func (s *store) counters() (total Counters) {
	for _, shard := range s.shards {
		c := shard.counters()
		total.Entries += c.Entries
		total.Bytes += c.Bytes
		total.Hits += c.Hits
		total.Misses += c.Misses
		total.Evictions += c.Evictions
	}
	return total
}
