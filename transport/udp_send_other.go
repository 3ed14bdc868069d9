//go:build !unix

package transport

import (
	"net"
	"time"
)

// sendPatience stands in for a send that never waits, which Windows's overlapped sockets do not have.
const sendPatience = 20 * time.Millisecond

// sender sends single replies, and drops one that the socket has no room for.
type sender struct{ socket *net.UDPConn }

func newSender(socket *net.UDPConn) *sender { return &sender{socket: socket} }

func (s *sender) send(reply udpReply) {
	_ = s.socket.SetWriteDeadline(time.Now().Add(sendPatience))
	_, _, _ = s.socket.WriteMsgUDPAddrPort(reply.message, reply.source, reply.to) // the client asks again
}
