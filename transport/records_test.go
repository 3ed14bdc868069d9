package transport

import (
	"bytes"
	"crypto/tls"
	"net"
	"slices"
	"sync/atomic"
	"testing"
	"time"
)

// writeCounter counts the writes to all the connections that it accepts.
type writeCounter struct {
	net.Listener
	writes atomic.Int32
}

type countedConn struct {
	net.Conn
	writes *atomic.Int32
}

func (w *writeCounter) Accept() (net.Conn, error) {
	conn, err := w.Listener.Accept()
	return countedConn{conn, &w.writes}, err
}

func (c countedConn) Write(b []byte) (int, error) {
	c.writes.Add(1)
	return c.Conn.Write(b)
}

func TestDoTRepliesHaveARecordEachAndShareAWrite(t *testing.T) {
	id, stream := newIdentity(), &writeCounter{Listener: must(listenTCP(anyPort()))}
	l := started(t)((&Server{Handler: newEcho()}).newListener(stream.Addr()), nil)
	l.serveStreams(stream, id.config)
	conn := must(tls.Dial("tcp", l.Addr().String(), &tls.Config{RootCAs: id.roots}))
	defer func() { _ = conn.Close() }()
	_ = conn.SetDeadline(time.Now().Add(patience))
	ask := func(names ...string) {
		var queries []byte
		for _, name := range names {
			queries = slices.Concat(queries, frame(query(name)))
		}
		must(conn.Write(queries))
		for _, name := range names {
			record := make([]byte, flushAt) // one Read returns one record
			record = record[:must(conn.Read(record))]
			if !bytes.Equal(record, frame(replyTo(query(name)))) {
				t.Fatalf("the record for %s is %x", name, record)
			}
		}
	}
	ask("first") // after it, the handshake writes no more
	before := stream.writes.Load()
	ask("a", "bb", "ccc")
	if writes := stream.writes.Load() - before; writes != 1 {
		t.Errorf("three replies took %d writes", writes)
	}
}
