package cache

import (
	"maps"
	"time"
)

// table is a map of bounded size that forgets what has not been written
// lately: when the young generation is full, it becomes the old one.
type table[K comparable, V Health | AuthServer | backoff | time.Duration] struct {
	young, old map[K]V
	limit      int // of one generation
	evictions  uint64
}

func (t *table[K, V]) get(key K) V {
	if value, ok := t.young[key]; ok {
		return value
	}
	return t.old[key]
}

func (t *table[K, V]) set(key K, value V) {
	if _, known := t.young[key]; !known {
		delete(t.old, key)
		if t.young == nil || len(t.young) >= t.limit {
			t.evictions += uint64(len(t.old))
			t.old = t.young
			t.young = map[K]V{}
		}
	}
	t.young[key] = value
}

func (t *table[K, V]) remove(key K) {
	delete(t.young, key)
	delete(t.old, key)
}

func (t *table[K, V]) len() int { return len(t.young) + len(t.old) }

func (t *table[K, V]) copy() map[K]V {
	all := make(map[K]V, t.len())
	maps.Copy(all, t.old)
	maps.Copy(all, t.young)
	return all
}

func (t *table[K, V]) clear() {
	t.young = nil
	t.old = nil
}
