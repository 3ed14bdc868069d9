package transport

import (
	"context"
	"errors"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/share"
)

const (
	acceptPause = 20 * time.Millisecond
	// streamSendBuffer bounds the unread replies that the kernel keeps. Linux would let them grow to megabytes.
	streamSendBuffer = 64 << 10

	// TLS and net/http do not tell what they keep of unfinished input, so that is judged by its length.
	// Short HTTP headers grow most when they are parsed, and no parser's own limits let it keep over maxParsed.
	parsedPerByte = 24
	maxParsed     = 256 << 10
	// TLS never shrinks its buffers, which hold a record and a handshake message, and grow by doubling.
	bufferedPerByte = 2
	maxBuffered     = 160 << 10
)

// limitedListener is a TCP listener whose connections hold places. It outlasts a shortage of descriptors.
type limitedListener struct {
	net.Listener
	owner *Listener
}

func (l *Listener) limit(stream net.Listener) net.Listener {
	context.AfterFunc(l.draining, func() { _ = stream.Close() })
	l.closers = append(l.closers, stream.Close)
	return &limitedListener{Listener: stream, owner: l}
}

func (l *limitedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return nil, err
		}
		if err != nil {
			l.owner.shares.ClientConnections.Reclaim()
			time.Sleep(acceptPause)
		} else if admitted := l.owner.admitStream(conn); admitted != nil {
			return admitted, nil
		}
	}
}

// admitStream returns nil if conn was the one to give way.
func (l *Listener) admitStream(conn net.Conn) *limitedConn {
	client := share.Client{Addr: addrPortOf(conn.RemoteAddr()).Addr()}
	o := l.admit(client, func() { _ = conn.Close() }, l.places, l.shares.ClientConnections)
	if o == nil {
		return nil
	}
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.SetWriteBuffer(streamSendBuffer)
	}
	return &limitedConn{Conn: conn, occupant: o, beforeRead: func() {}}
}

type limitedConn struct {
	net.Conn
	occupant   *occupant
	beforeRead func() // called whenever a read goes to the network
	peeked     []byte

	unanswered     atomic.Int64 // bytes read since the last write
	mostUnanswered int64
	input          gauge
}

// peek returns the first byte, and leaves it to be read.
func (c *limitedConn) peek() (byte, error) {
	first := make([]byte, 1)
	n, err := io.ReadFull(c.Conn, first)
	c.peeked = first[:n]
	return first[0], err
}

func (c *limitedConn) Read(b []byte) (int, error) {
	if len(c.peeked) > 0 {
		n := copy(b, c.peeked)
		c.peeked = c.peeked[n:]
		return n, nil
	}
	c.beforeRead()
	c.chargeInput()
	n, err := c.Conn.Read(b)
	c.mostUnanswered = max(c.mostUnanswered, c.unanswered.Add(int64(n)))
	return n, err
}

// chargeInput counts what the layers above may be keeping while they wait for more.
func (c *limitedConn) chargeInput() {
	parsed := min(parsedPerByte*c.unanswered.Load(), maxParsed)
	buffered := min(bufferedPerByte*c.mostUnanswered, maxBuffered)
	c.input.set(c.occupant, int(max(parsed, buffered)))
}

func (c *limitedConn) Write(b []byte) (int, error) {
	c.unanswered.Store(0)
	c.occupant.touch()
	return c.Conn.Write(b)
}

func (c *limitedConn) Close() error {
	c.occupant.leave()
	return c.Conn.Close()
}
