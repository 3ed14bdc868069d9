// Package live holds whatever the handler reads that can change while the daemon runs.
//
// Packed replies stand in front of local data, lists and the state of the network, so a change to any of those
// would go unseen for as long as a reply lasts. A holder from this package is made for one set of packed replies,
// and its only ways to change also drop them. Nothing else calls [cache.Replies.Invalidate] but the cache itself.
//
// The handler takes its ticket before it reads anything. So a holder changes first and drops the replies
// afterwards: a reply that is being made from the old value meanwhile has an old ticket, and is never used again.
package live

import (
	"reflect"
	"sync/atomic"

	"github.com/rootward/rootward/cache"
)

// Value is something that is replaced whole. Reading it never waits.
type Value[T any] struct {
	current atomic.Pointer[T]
	replies *cache.Replies
}

// NewValue drops nothing, since no reply has been made from first.
func NewValue[T any](replies *cache.Replies, first *T) *Value[T] {
	v := &Value[T]{replies: replies}
	v.current.Store(first)
	return v
}

// Load returns the value. Do not write to it.
func (v *Value[T]) Load() *T { return v.current.Load() }

// Store replaces the value, and drops the packed replies.
func (v *Value[T]) Store(next *T) {
	v.current.Store(next)
	v.replies.Invalidate()
}

// StoreIfDifferent is for plain data that is worked out again and again, and seldom differs. Calls must not overlap.
func (v *Value[T]) StoreIfDifferent(next *T) {
	if !reflect.DeepEqual(v.Load(), next) {
		v.Store(next)
	}
}
