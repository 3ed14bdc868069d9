package transport

import (
	"net"
	"net/netip"
	"runtime"
	"sync"
)

// outbox sends a socket's late replies. Those that are ready at about the same time
// leave in one run, which wakes a client, or the network card, only once.
type outbox struct {
	socket *net.UDPConn

	mu      sync.Mutex
	waiting []lateReply // at most one for each Pending
}

// lateReply is what a Pending produced, and where it goes.
type lateReply struct {
	message []byte
	source  []byte // the control message that chooses the address it is sent from
	to      netip.AddrPort
}

// send may leave the reply to another call, which sends it before it returns.
func (o *outbox) send(reply lateReply) {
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
		_, _, _ = o.socket.WriteMsgUDPAddrPort(r.message, r.source, r.to) // the client asks again
	}
}
