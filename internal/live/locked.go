package live

import (
	"sync"

	"github.com/rootward/rootward/cache"
)

// Locked is something that is edited in place, because it is too large to copy for each change.
type Locked[T any] struct {
	mu      sync.RWMutex
	data    *T
	replies *cache.Replies
}

// NewLocked takes over data.
func NewLocked[T any](replies *cache.Replies, data *T) *Locked[T] {
	return &Locked[T]{data: data, replies: replies}
}

// Read calls read, which must not write to the data, while no edit is under way.
func (l *Locked[T]) Read(read func(*T)) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	read(l.data)
}

// Edit calls edit while nobody reads, and drops the packed replies.
func (l *Locked[T]) Edit(edit func(*T)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	edit(l.data)
	l.replies.Invalidate()
}
