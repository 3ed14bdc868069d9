package transport

import (
	"context"
	"net"
	"net/netip"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/rootward/rootward/wire"
)

const (
	receiveBuffer = 4 << 20
	controlLen    = 64 // room for one packet-info message

	// sendBuffer must outsize what waits for clients that have left the link. Linux holds up to
	// 208 KiB of replies for each while it seeks the client, and that is all of a default buffer.
	sendBuffer = 4 << 20
)

// udpReply is a reply, and where it goes.
type udpReply struct {
	message []byte
	source  []byte // the control message that chooses the address it is sent from
	to      netip.AddrPort
}

func (l *Listener) serveUDP(socket *net.UDPConn, read func(*Listener, *net.UDPConn)) {
	_ = socket.SetReadBuffer(receiveBuffer) // the system may allow less
	_ = socket.SetWriteBuffer(sendBuffer)
	prepareForReplies(socket)
	askForDestination(socket)
	l.closers = append(l.closers, socket.Close)
	context.AfterFunc(l.draining, func() { _ = socket.SetReadDeadline(longAgo()) })
	l.running.Go(func() { read(l, socket) })
}

// longAgo is a deadline that wakes whoever waits on a socket.
func longAgo() time.Time { return time.Unix(1, 0) }

// askForDestination has a wildcard socket report which address each query was
// sent to, because a client ignores a reply from any other. Windows cannot.
func askForDestination(socket *net.UDPConn) {
	switch addr := addrPortOf(socket.LocalAddr()).Addr(); {
	case !addr.IsUnspecified():
	case addr.Is4():
		_ = ipv4.NewPacketConn(socket).SetControlMessage(ipv4.FlagDst, true)
	default:
		_ = ipv6.NewPacketConn(socket).SetControlMessage(ipv6.FlagDst, true)
	}
}

// readSingly is the portable loop: one system call for each query and each reply.
func (l *Listener) readSingly(socket *net.UDPConn) {
	in := make([]byte, MaxQueryLen)
	out := make([]byte, 0, MaxQueryLen)
	control := make([]byte, controlLen)
	req := Request{Protocol: wire.UDP, Lane: l.lanes.Add(1)}
	bound := addrPortOf(socket.LocalAddr())
	replies := newSender(socket)
	late := &outbox{sender: replies, running: &l.running}
	for l.draining.Err() == nil {
		n, controlN, _, from, err := socket.ReadMsgUDPAddrPort(in, control)
		if err != nil {
			continue // about one datagram, or the deadline that ends the loop
		}
		req.Query = in[:n]
		req.Client = unmap(from)
		req.Local = destination(control[:controlN], bound)
		req.Time = l.server.now()
		source := replySource(control[:controlN], from)
		reply, later := l.handleDatagram(out, &req, l.proxies())
		if later != nil {
			l.replyLater(late, later, from, source)
		} else if len(reply) > 0 {
			replies.send(udpReply{message: reply, source: source, to: from})
		}
	}
}

// replySource turns a query's control message into the one that sends from the same address.
func replySource(control []byte, client netip.AddrPort) []byte {
	if len(control) == 0 {
		return nil
	}
	if client.Addr().Is4() {
		var received ipv4.ControlMessage
		_ = received.Parse(control) // leaves Dst nil, and the system chooses
		return (&ipv4.ControlMessage{Src: received.Dst}).Marshal()
	}
	var received ipv6.ControlMessage
	_ = received.Parse(control)
	return (&ipv6.ControlMessage{Src: received.Dst, IfIndex: received.IfIndex}).Marshal()
}

func (l *Listener) replyLater(late *outbox, later Deferred, to netip.AddrPort, source []byte) {
	l.running.Add(1)
	later(l.aborted, func(reply []byte) {
		defer l.running.Done()
		if len(reply) > 0 {
			late.send(udpReply{message: reply, source: source, to: to})
		}
	})
}
