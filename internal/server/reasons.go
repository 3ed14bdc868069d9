package server

import (
	"hash/maphash"
	"math/rand/v2"
	"sync/atomic"

	"github.com/rootward/rootward/internal/policy/block"
)

// The table of reasons holds 65,536 at most.
const (
	reasonBuckets    = 1 << 13
	reasonsPerBucket = 8
)

// reasonID is a hash of a reason.
type reasonID uint64

type keptReason struct {
	id     reasonID
	reason block.Reason
}

type reasonBucket [reasonsPerBucket]atomic.Pointer[keptReason]

// reasons holds what packed replies were blocked for. Those are plain bytes, so they refer to a reason by its ID.
// A reason may be pushed out by another; its replies are then made afresh.
type reasons struct {
	seed    maphash.Seed
	buckets atomic.Pointer[[reasonBuckets]reasonBucket] // nil until something is blocked
}

func (t *reasons) keep(r block.Reason) reasonID {
	if t.buckets.Load() == nil {
		t.buckets.CompareAndSwap(nil, new([reasonBuckets]reasonBucket))
	}
	id := reasonID(maphash.Comparable(t.seed, r))
	if t.find(id) != nil {
		return id
	}
	kept := &keptReason{id: id, reason: r}
	bucket := &t.buckets.Load()[id%reasonBuckets]
	for i := range bucket {
		placed := bucket[i].CompareAndSwap(nil, kept)
		if placed {
			return id
		}
	}
	bucket[rand.IntN(reasonsPerBucket)].Store(kept)
	return id
}

// find returns nil for a reason that is not held. It neither locks nor allocates.
func (t *reasons) find(id reasonID) *block.Reason {
	buckets := t.buckets.Load()
	if buckets == nil {
		return nil
	}
	bucket := &buckets[id%reasonBuckets]
	for i := range bucket {
		if kept := bucket[i].Load(); kept != nil && kept.id == id {
			return &kept.reason
		}
	}
	return nil
}
