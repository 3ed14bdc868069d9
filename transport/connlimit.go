package transport

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const acceptPause = 20 * time.Millisecond

// connTable bounds a listener's connections. When it is full it closes the one
// that has gone longest without a reply, so idle clients cannot lock others out.
type connTable struct {
	limit int
	// clock keeps order, not time. Each new connection adds 2, which leaves the odd number
	// between for touch: later than every connection so far, and earlier than the next.
	clock atomic.Uint64

	mu   sync.Mutex
	open map[*tracked]struct{}
}

// tracked is one connection in a connTable.
type tracked struct {
	table    *connTable
	hangUp   func()
	lastUsed atomic.Uint64
}

func (t *connTable) add(hangUp func()) *tracked {
	c := &tracked{table: t, hangUp: hangUp}
	c.lastUsed.Store(t.clock.Add(2))
	t.mu.Lock()
	if t.open == nil {
		t.open = map[*tracked]struct{}{}
	}
	t.open[c] = struct{}{}
	full := len(t.open) > t.limit
	t.mu.Unlock()
	if full {
		t.closeIdlest()
	}
	return c
}

func (t *connTable) closeIdlest() {
	var idlest *tracked
	t.mu.Lock()
	for c := range t.open {
		if idlest == nil || c.lastUsed.Load() < idlest.lastUsed.Load() {
			idlest = c
		}
	}
	delete(t.open, idlest)
	t.mu.Unlock()
	if idlest != nil {
		idlest.hangUp()
	}
}

func (c *tracked) touch() { c.lastUsed.Store(c.table.clock.Load() + 1) }

func (c *tracked) forget() {
	c.table.mu.Lock()
	defer c.table.mu.Unlock()
	delete(c.table.open, c)
}

// limitedListener is a TCP listener behind a connTable that outlasts a shortage of descriptors.
type limitedListener struct {
	net.Listener
	table connTable
}

func (l *Listener) limit(stream net.Listener) net.Listener {
	context.AfterFunc(l.draining, func() { _ = stream.Close() })
	l.closers = append(l.closers, stream.Close)
	return &limitedListener{Listener: stream, table: connTable{limit: l.server.maxConnections()}}
}

func (l *limitedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err == nil {
			entry := l.table.add(func() { _ = conn.Close() })
			return &limitedConn{Conn: conn, entry: entry, beforeRead: func() {}}, nil
		}
		if errors.Is(err, net.ErrClosed) {
			return nil, err
		}
		l.table.closeIdlest()
		time.Sleep(acceptPause)
	}
}

type limitedConn struct {
	net.Conn
	entry      *tracked
	beforeRead func() // called whenever a read goes to the network
	peeked     []byte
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
	return c.Conn.Read(b)
}

func (c *limitedConn) Write(b []byte) (int, error) {
	c.entry.touch()
	return c.Conn.Write(b)
}

func (c *limitedConn) Close() error {
	c.entry.forget()
	return c.Conn.Close()
}
