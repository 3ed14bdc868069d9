package transport

import (
	"runtime"
	"sync"
)

// outbox sends a socket's late replies. Those that are ready at about the same time
// leave in one run, which wakes a client, or the network card, only once.
type outbox struct {
	sender *sender
	// running is waited for before the socket is closed.
	running *sync.WaitGroup

	mu      sync.Mutex
	waiting []udpReply // at most one for each Deferred
}

// send does not wait.
func (o *outbox) send(reply udpReply) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.waiting = append(o.waiting, reply)
	if len(o.waiting) == 1 {
		o.running.Go(o.sendRun)
	}
}

func (o *outbox) sendRun() {
	runtime.Gosched() // lets other replies join the run
	o.mu.Lock()
	run := o.waiting
	o.waiting = nil
	o.mu.Unlock()
	for _, r := range run {
		o.sender.send(r)
	}
}
