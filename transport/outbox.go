package transport

import (
	"runtime"
	"sync"
)

// outbox sends a socket's late replies. Those that are ready at about the same time
// leave in one run, which wakes a client, or the network card, only once.
type outbox struct {
	sender *sender

	mu      sync.Mutex
	waiting []udpReply // at most one for each Pending
}

// send may leave the reply to another call, which sends it before it returns.
func (o *outbox) send(reply udpReply) {
	o.mu.Lock()
	o.waiting = append(o.waiting, reply)
	first := len(o.waiting) == 1
	o.mu.Unlock()
	if !first {
		return
	}
	runtime.Gosched() // lets other replies join the run
	o.mu.Lock()
	run := o.waiting
	o.waiting = nil
	o.mu.Unlock()
	for _, r := range run {
		o.sender.send(r)
	}
}
