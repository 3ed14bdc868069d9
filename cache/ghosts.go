package cache

import "encoding/binary"

const ghostBucketLen = 8

// ghosts remembers the records that lately left a shard's small ring unread, by two bytes of their hashes.
// It must reach back about as far as the main ring does, or a name that is in use keeps missing during a flood.
// Each bucket holds the latest four, so that one is not lost to the first that shares its bucket.
type ghosts []byte

func (g ghosts) bucket(hash uint32) []byte {
	return g[ghostBucketLen*(uint64(hash)*uint64(len(g)/ghostBucketLen)>>32):]
}

func (g ghosts) add(hash uint32) {
	bucket := g.bucket(hash)
	binary.LittleEndian.PutUint64(bucket, binary.LittleEndian.Uint64(bucket)<<16|uint64(uint16(hash)))
}

func (g ghosts) has(hash uint32) bool {
	for rest := binary.LittleEndian.Uint64(g.bucket(hash)); rest != 0; rest >>= 16 {
		if uint16(rest) == uint16(hash) {
			return true
		}
	}
	return false
}
