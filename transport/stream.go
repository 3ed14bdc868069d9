package transport

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"github.com/rootward/rootward/wire"
)

const (
	prefixLen = 2
	// flushAt bounds the replies gathered for one write.
	flushAt = 16 << 10
	// goroutineCost is the stack of one that waits to write.
	goroutineCost = 4 << 10
)

var errTooLong = errors.New("the message is too long")

// frame returns msg behind its length (RFC 1035 §4.2.2).
func frame(msg []byte) []byte { return wire.Records(make([]byte, 0, prefixLen+len(msg))).Add(msg) }

// readFrame reads one message of at most limit bytes.
func readFrame(r io.Reader, limit int) ([]byte, error) {
	var prefix [prefixLen]byte
	if _, err := io.ReadFull(r, prefix[:]); err != nil {
		return nil, err
	}
	size := int(binary.BigEndian.Uint16(prefix[:]))
	if size > limit {
		return nil, errTooLong
	}
	msg := make([]byte, size)
	_, err := io.ReadFull(r, msg)
	return msg, err
}

// accept runs serve for each connection. A connection stops reading when the listener drains.
func (l *Listener) accept(stream net.Listener, serve func(net.Conn)) {
	l.running.Go(func() {
		for {
			conn, err := stream.Accept()
			if err != nil {
				return
			}
			l.running.Go(func() {
				defer conn.Close()
				defer context.AfterFunc(l.draining, func() { _ = conn.SetReadDeadline(longAgo()) })()
				defer context.AfterFunc(l.aborted, func() { _ = conn.SetWriteDeadline(longAgo()) })()
				_ = conn.SetWriteDeadline(time.Now().Add(firstQueryTimeout)) // for a TLS handshake
				serve(conn)
			})
		}
	})
}

// allow gives conn a time within which to bring a query. It returns false if the listener is draining.
func (l *Listener) allow(conn net.Conn, wait time.Duration) bool {
	err := conn.SetReadDeadline(time.Now().Add(min(wait, l.server.idleTimeout())))
	return err == nil && l.draining.Err() == nil
}

// serveStreams serves DoT, or plain TCP if config is nil.
func (l *Listener) serveStreams(stream net.Listener, config *tls.Config) {
	l.accept(l.limit(stream), func(conn net.Conn) {
		s := &session{listener: l, socket: conn.(*limitedConn), conn: conn, slots: make(chan struct{}, MaxInFlight)}
		s.req = Request{Client: addrPortOf(conn.RemoteAddr()), Protocol: wire.TCP, Lane: l.lanes.Add(1)}
		s.req.Local = addrPortOf(conn.LocalAddr())
		if config != nil {
			s.req.Protocol = wire.DoT
			s.conn = tls.Server(newGatherer(s.socket), config)
			defer s.conn.Close()
		}
		s.serve()
		s.owed.Wait()
	})
}

// session is one client's TCP or TLS connection, answered out of order (RFC 7766 §6.2.1.1).
type session struct {
	listener *Listener
	socket   *limitedConn
	conn     net.Conn // the socket, or TLS over it
	req      Request
	out      []byte // replies that were ready at once, written together before the next wait for queries
	outSize  gauge

	slots   chan struct{} // one for each reply that is owed
	owed    sync.WaitGroup
	writing sync.Mutex
	pieces  [][]byte // scratch space, under writing
}

func (s *session) serve() {
	s.socket.beforeRead = s.flush // not before each s.conn.Read: TLS returns one record, though it may hold many
	defer s.flush()
	buf := make([]byte, prefixLen+MaxQueryLen)
	filled := 0
	open := s.listener.allow(s.conn, firstQueryTimeout) && s.learnClient() == nil && s.handshake() == nil
	for open {
		n, err := s.conn.Read(buf[filled:])
		rest := s.answerAll(buf[:filled+n])
		if err != nil || announcesTooMuch(rest) {
			return
		}
		if len(rest) < filled+n { // only a whole query buys more time
			open = s.listener.allow(s.conn, s.listener.server.idleTimeout())
		}
		filled = copy(buf, rest)
	}
}

func (s *session) handshake() error {
	encrypted, ok := s.conn.(*tls.Conn)
	if !ok {
		return nil
	}
	defer s.socket.occupant.endHandshake()
	return encrypted.Handshake()
}

// announcesTooMuch reports whether the start of a frame gives a length that no query may have.
func announcesTooMuch(partial []byte) bool {
	return len(partial) >= prefixLen && binary.BigEndian.Uint16(partial) > MaxQueryLen
}

// answerAll answers the whole queries at the start of in.
func (s *session) answerAll(in []byte) (rest []byte) {
	s.req.Time = s.listener.server.now()
	for query := range wire.Records(in).All {
		if !s.socket.occupant.gone.Load() { // or the reply would be made for nobody
			s.answer(query)
		}
		in = in[prefixLen+len(query):]
	}
	return in
}

func (s *session) answer(query []byte) {
	s.req.Query = query
	start := len(s.out)
	out, later := s.listener.server.handle(append(s.out, 0, 0), &s.req)
	size := len(out) - start - prefixLen
	if later != nil {
		s.replyLater(later)
	} else if size > 0 {
		binary.BigEndian.PutUint16(out[start:], uint16(size))
		s.out = out
	}
	if len(s.out) >= flushAt {
		s.flush()
	}
}

func (s *session) replyLater(later Deferred) {
	if len(s.slots) == cap(s.slots) {
		s.flush()
		defer func() { s.req.Time = s.listener.server.now() }()
	}
	s.slots <- struct{}{}
	s.owed.Add(1)
	s.socket.occupant.owing(later)(s.listener.aborted, s.deliver)
}

// deliver writes on a goroutine of its own, since the client may be slow to read.
func (s *session) deliver(reply []byte) {
	cost := goroutineCost + len(reply)
	s.socket.occupant.charge(cost)
	go func() {
		defer s.owed.Done()
		if len(reply) > 0 && !s.socket.occupant.gone.Load() {
			s.write(frame(reply))
		}
		s.socket.occupant.charge(-cost)
		<-s.slots
	}()
}

func (s *session) flush() {
	if len(s.out) > 0 {
		s.outSize.set(s.socket.occupant, cap(s.out))
		s.write(s.out)
		s.out = s.out[:0]
	}
}

// write sends framed replies. It hangs up on a client that does not read.
func (s *session) write(frames []byte) {
	s.writing.Lock()
	defer s.writing.Unlock()
	_ = s.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
	if err := s.send(frames); err != nil {
		_ = s.socket.Close()
	}
}

func (s *session) send(frames []byte) error {
	encrypted, ok := s.conn.(*tls.Conn)
	if !ok {
		_, err := s.conn.Write(frames)
		return err
	}
	s.pieces = appendEachFrame(s.pieces[:0], frames)
	defer clear(s.pieces)
	if err := (recordConn{encrypted}).WriteRecords(s.pieces); err != nil {
		return err
	}
	// TLS answers a key update from within Read.
	return s.conn.SetWriteDeadline(time.Now().Add(s.listener.server.idleTimeout() + writeTimeout))
}

func appendEachFrame(pieces [][]byte, frames []byte) [][]byte {
	for reply := range wire.Records(frames).All {
		size := prefixLen + len(reply)
		pieces = append(pieces, frames[:size])
		frames = frames[size:]
	}
	return pieces
}
