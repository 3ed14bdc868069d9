package block

// Steering a Remote from outside its Run.

import (
	"os"
	"sync"
)

// attempts lets others wait for a Remote's requests. The zero value is ready.
type attempts struct {
	mu   sync.Mutex
	next chan struct{} // nil while nobody waits
}

// begin returns what to call when the attempt is over.
func (a *attempts) begin() (end func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	waiters := a.next
	a.next = nil
	return func() {
		if waiters != nil {
			close(waiters)
		}
	}
}

// NextAttempt returns a channel that is closed once Run has made a request that it has not begun yet.
func (r *Remote) NextAttempt() <-chan struct{} {
	r.attempts.mu.Lock()
	defer r.attempts.mu.Unlock()
	if r.attempts.next == nil {
		r.attempts.next = make(chan struct{})
	}
	return r.attempts.next
}

// Hasten ends Run's wait before its next request.
func (r *Remote) Hasten() {
	select {
	case r.hastened <- struct{}{}:
	default:
	}
}

// List returns the remote as one of a filter's lists.
func (r *Remote) List() List {
	return List{Name: r.Name(), Current: r.Current, Health: &r.Health, Remote: r}
}

// RemoveCopy deletes what is kept of the list on disk. Run must have ended.
func (r *Remote) RemoveCopy() {
	if r.dir.Writable() == nil {
		_ = os.Remove(r.path + ".json") // a file that is left over does no harm
		_ = os.Remove(r.path + ".list")
	}
}
