package transport

import (
	"runtime"
	"sync"
	"weak"

	"github.com/quic-go/quic-go"
)

// answeredStreamCost is what quic-go keeps of a stream whose reply fits in a packet, as measured.
const answeredStreamCost = 4 << 10

// unreadReplies charges a QUIC connection for the replies that its client may not have taken yet.
//
// quic-go keeps a stream until its reply is acknowledged, and does not tell when that is. The garbage collector
// does, a little later. So the count may be too high, but never by more streams than a client can have open.
type unreadReplies struct {
	occupant *occupant

	mu      sync.Mutex
	streams int
	// largest is the size of the largest reply since there was last none.
	largest int
	held    gauge
}

// noteSize is for each reply that is written.
func (u *unreadReplies) noteSize(bytes int) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.largest = max(u.largest, bytes)
}

// watch charges for a stream that we are done with, until quic-go is too.
func (u *unreadReplies) watch(stream *quic.Stream) {
	u.count(+1)
	// The pointer is weak since u leads to the connection, which keeps its streams after it has ended.
	runtime.AddCleanup(stream, uncount, weak.Make(u))
}

func uncount(replies weak.Pointer[unreadReplies]) {
	if u := replies.Value(); u != nil {
		u.count(-1)
	}
}

func (u *unreadReplies) count(change int) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.streams += change
	if u.streams == 0 {
		u.largest = 0
	}
	each := answeredStreamCost + max(u.largest-firstPacketSize, 0)
	u.held.set(u.occupant, min(u.streams, MaxInFlight)*each)
}
