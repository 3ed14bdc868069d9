// Package predict decides what to fetch before a client has to wait for it: entries
// that are in use and about to expire, and questions that usually follow others. It fetches nothing itself.
package predict

import (
	"sync"
	"time"

	"github.com/rootward/rootward/cache"
)

const (
	// windowShare makes an entry due in the last tenth of its life. One that lives under ten seconds never is.
	windowShare = 10

	maxRefreshes = 8192
)

// Window returns for how many seconds before its end an entry of this lifetime is due for a refresh.
func Window(lifetime uint32) uint32 { return lifetime / windowShare }

// Refreshes sees to it that an entry is refreshed once, whatever comes of that. It is safe for concurrent use.
type Refreshes struct {
	mu sync.Mutex
	// begun holds when each entry that is being refreshed, or has been, will expire.
	begun generations[cache.Key, time.Duration]
}

// NewRefreshes returns an empty record.
func NewRefreshes() *Refreshes {
	return &Refreshes{begun: generations[cache.Key, time.Duration]{limit: maxRefreshes}}
}

// Once calls begin, unless that has succeeded before for the entry under key, which has ttl seconds left.
func (r *Refreshes) Once(key cache.Key, ttl uint32, now time.Duration, begin func() bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if expiry, known := r.begun.get(key); known && now < expiry {
		return
	}
	if began := begin(); began {
		r.begun.put(key, now+time.Duration(ttl)*time.Second)
	}
}
