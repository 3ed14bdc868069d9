package transport

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net"
	"sync"
	"time"

	"github.com/rootward/rootward/wire"
)

// maxPipelined bounds the queries that wait on one connection.
const maxPipelined = 4096

// streamLink pipelines queries on TCP or TLS, giving each an ID that is unique on the connection.
type streamLink struct {
	conn    net.Conn
	writing chan struct{} // a lock that a query can stop waiting for
	dead    context.Context
	die     context.CancelCauseFunc

	mu      sync.Mutex
	waiting map[uint16]*waiter
}

// waiter is a query that has been sent and has no reply yet.
type waiter struct {
	query []byte
	reply chan []byte
}

func newStreamLink(conn net.Conn) *streamLink {
	l := &streamLink{conn: conn, writing: make(chan struct{}, 1), waiting: map[uint16]*waiter{}}
	l.dead, l.die = context.WithCancelCause(context.Background())
	go l.read()
	return l
}

func (l *streamLink) alive() bool { return l.dead.Err() == nil }
func (l *streamLink) close()      { l.fail(net.ErrClosed) }

// fail only wakes the reader, which closes the connection: closing TLS can block.
func (l *streamLink) fail(cause error) {
	l.die(fmt.Errorf("the connection ended before the reply: %w", cause))
	_ = l.conn.SetDeadline(longAgo())
}

func (l *streamLink) read() {
	defer l.conn.Close()
	r := bufio.NewReader(l.conn)
	for {
		reply, err := readFrame(r, wire.MaxMessageLen)
		if err != nil {
			l.fail(err)
			return
		}
		l.deliver(reply)
	}
}

func (l *streamLink) deliver(reply []byte) {
	if len(reply) < wire.HeaderLen {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	w := l.waiting[binary.BigEndian.Uint16(reply)]
	if w != nil && len(w.reply) == 0 && wire.AnswersOnStream(reply, w.query) {
		w.reply <- reply
	}
}

func (l *streamLink) exchange(ctx context.Context, query []byte) ([]byte, error) {
	framed := frame(query)
	w := &waiter{query: framed[prefixLen:], reply: make(chan []byte, 1)}
	id, ok := l.register(w)
	if !ok {
		return nil, errPoolFull
	}
	defer l.unregister(id)
	l.send(ctx, framed)
	select {
	case reply := <-w.reply:
		return withID(reply, query), nil
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-l.dead.Done():
		if len(w.reply) > 0 { // the server answered and then hung up
			return withID(<-w.reply, query), nil
		}
		return nil, context.Cause(l.dead)
	}
}

// withID gives reply the ID of query.
func withID(reply, query []byte) []byte {
	copy(reply, query[:2])
	return reply
}

// withZeroID gives msg the ID that DoH and DoQ call for (RFC 8484 §4.1, RFC 9250 §4.2.1).
func withZeroID(msg []byte) []byte {
	clear(msg[:2])
	return msg
}

func (l *streamLink) send(ctx context.Context, framed []byte) {
	select {
	case l.writing <- struct{}{}:
		defer func() { <-l.writing }()
	case <-ctx.Done():
		return
	}
	_ = l.conn.SetWriteDeadline(time.Now().Add(stallTimeout))
	if _, err := l.conn.Write(framed); err != nil {
		l.fail(err)
	}
}

// register keeps the query's ID if that is free on this connection, and otherwise rewrites it.
func (l *streamLink) register(w *waiter) (id uint16, ok bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.waiting) >= maxPipelined {
		return 0, false
	}
	id = binary.BigEndian.Uint16(w.query)
	for l.waiting[id] != nil {
		id = uint16(rand.Uint32())
	}
	binary.BigEndian.PutUint16(w.query, id)
	l.waiting[id] = w
	return id, true
}

func (l *streamLink) unregister(id uint16) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.waiting, id)
}
