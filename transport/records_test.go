package transport

import (
	"bytes"
	"crypto/tls"
	"encoding/base64"
	"net"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"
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

const emptySettings = "\x00\x00\x00\x04\x00\x00\x00\x00\x00"

// getFrame is a request for name, as the first on its connection would be.
func getFrame(streamID uint32, name string) []byte {
	var block, frame bytes.Buffer
	encoder := hpack.NewEncoder(&block)
	path := DoHPath + "?dns=" + base64.RawURLEncoding.EncodeToString(query(name))
	for _, field := range [][2]string{{":method", "GET"}, {":scheme", "https"}, {":path", path}} {
		_ = encoder.WriteField(hpack.HeaderField{Name: field[0], Value: field[1]})
	}
	headers := http2.HeadersFrameParam{StreamID: streamID, BlockFragment: block.Bytes(), EndStream: true, EndHeaders: true}
	_ = http2.NewFramer(&frame, nil).WriteHeaders(headers)
	return frame.Bytes()
}

func TestDoHResponsesHaveARecordEachAndShareAWrite(t *testing.T) {
	id, stream := newIdentity(), &writeCounter{Listener: must(listenTCP(anyPort()))}
	s := &Server{Handler: newEcho(), TLS: id.config}
	l := started(t)(s.newListener(stream.Addr()), nil)
	l.serveHTTP(tls.NewListener(gatheringListener{l.limit(stream)}, s.tlsConfig("h2")), &dohHandler{listener: l})
	config := &tls.Config{RootCAs: id.roots, ServerName: "127.0.0.1", NextProtos: []string{"h2"}}
	conn := recordConn{tls.Client(&gatherer{Conn: must(net.Dial("tcp", l.Addr().String()))}, config)}
	defer func() { _ = conn.Close() }()
	_ = conn.SetDeadline(time.Now().Add(patience))
	readRecord := func() []byte {
		record := make([]byte, flushAt)
		return record[:must(conn.Read(record))]
	}
	must(conn.Write(append([]byte(http2.ClientPreface+emptySettings), getFrame(1, "first")...)))
	for !bytes.HasSuffix(readRecord(), replyTo(query("first"))) {
		continue // settings come before it
	}

	before := stream.writes.Load()
	if err := conn.WriteRecords([][]byte{getFrame(3, "a"), getFrame(5, "bb"), getFrame(7, "ccc")}); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"a", "bb", "ccc"} {
		if record := readRecord(); !bytes.HasSuffix(record, replyTo(query(name))) {
			t.Fatalf("the record for %s is %x", name, record)
		}
	}
	if writes := stream.writes.Load() - before; writes != 1 {
		t.Errorf("three responses took %d writes", writes)
	}
}

func TestADoHClientThatStopsReadingDoesNotHoldUpClose(t *testing.T) {
	id := newIdentity()
	l := must((&Server{Handler: newEcho(), TLS: id.config, IdleTimeout: time.Hour}).ListenDoH(anyPort()))
	conn := must(tls.Dial("tcp", l.Addr().String(), &tls.Config{RootCAs: id.roots, NextProtos: []string{"h2"}}))
	defer func() { _ = conn.NetConn().Close() }()
	must(conn.Write([]byte(http2.ClientPreface + emptySettings)))
	var pings bytes.Buffer
	for range 900 {
		_ = http2.NewFramer(&pings, nil).WritePing(false, [8]byte{})
	}
	for stalled := error(nil); stalled == nil; {
		_ = conn.SetWriteDeadline(time.Now().Add(200 * time.Millisecond))
		_, stalled = conn.Write(pings.Bytes())
	}
	closed := make(chan struct{})
	go func() {
		defer close(closed)
		l.Close()
	}()
	select {
	case <-closed:
	case <-time.After(patience):
		t.Error("Close is waiting for the client")
	}
}
