package transport

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net/netip"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/rootward/rootward/wire"
)

const alpnDoQ = "doq"

// Error codes (RFC 9250 §4.3).
const (
	doqNoError = iota
	doqInternalError
	doqProtocolError
	doqRequestCancelled
	doqExcessiveLoad
)

var errDoQProtocol = errors.New("the peer broke the rules of DNS over QUIC")

// ListenDoQ serves DNS over QUIC.
func (s *Server) ListenDoQ(addr netip.AddrPort) (*Listener, error) {
	if s.TLS == nil {
		return nil, errNoTLS
	}
	sockets, err := listenOneUDP(addr)
	if err != nil {
		return nil, err
	}
	l := s.newListener(sockets[0].LocalAddr())
	err = l.serveQUIC(sockets[0], quicServer{
		alpn:       alpnDoQ,
		uniStreams: noStreams,
		noError:    doqNoError,
		overloaded: doqExcessiveLoad,
		serve:      l.serveDoQ,
	})
	return l.orClose(err)
}

// orClose returns l if it started without an error, and otherwise closes it.
func (l *Listener) orClose(err error) (*Listener, error) {
	if err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

func (l *Listener) serveDoQ(conn *quic.Conn, unread *unreadReplies) {
	lane := l.lanes.Add(1)
	l.answerStreams(conn, unread, doqNoError, func(stream *quic.Stream) { l.answerDoQ(conn, unread, stream, lane) })
}

func (l *Listener) answerDoQ(conn *quic.Conn, unread *unreadReplies, stream *quic.Stream, lane uint32) {
	o := unread.occupant
	_ = stream.SetReadDeadline(time.Now().Add(firstQueryTimeout))
	query, err := readDoQ(stream, MaxQueryLen)
	if _, cancelled := errors.AsType[*quic.StreamError](err); cancelled {
		stream.CancelWrite(doqRequestCancelled)
		return
	}
	if err != nil || hasKeepalive(query) { // RFC 9250 §4.3.3
		_ = conn.CloseWithError(doqProtocolError, "")
		return
	}
	req := &Request{Query: query, Client: addrPortOf(conn.RemoteAddr()), Protocol: wire.DoQ, Lane: lane}
	req.Local = addrPortOf(conn.LocalAddr())
	reply, later := l.server.handleOne(req)
	if later != nil {
		reply = o.owing(later).Wait(l.aborted) // the stream has a goroutine already
	}
	o.charge(len(reply))
	defer o.charge(-len(reply))
	writeDoQ(stream, reply)
	unread.noteSize(len(reply))
}

// writeDoQ sends a stream's one reply, or resets the stream if there is none.
func writeDoQ(stream *quic.Stream, reply []byte) {
	_ = stream.SetWriteDeadline(time.Now().Add(writeTimeout))
	if len(reply) == 0 {
		stream.CancelWrite(doqProtocolError)
		return
	}
	if _, err := stream.Write(frame(reply)); err != nil {
		stream.CancelWrite(doqInternalError)
		return
	}
	_ = stream.Close()
}

// readDoQ reads a stream's one message, which must have ID 0 and be followed by FIN.
func readDoQ(stream *quic.Stream, limit int) ([]byte, error) {
	msg, err := readFrame(stream, limit)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errDoQProtocol
	} else if err != nil {
		return nil, err
	}
	extra, err := stream.Read(make([]byte, 1))
	switch {
	case extra > 0, len(msg) < wire.HeaderLen, binary.BigEndian.Uint16(msg) != 0:
		return nil, errDoQProtocol
	case !errors.Is(err, io.EOF):
		return nil, err
	}
	return msg, nil
}

func hasKeepalive(query []byte) bool {
	var q wire.Query
	q.Read(query)
	_, ok := q.EDNS.Options.Get(wire.OptionKeepalive)
	return ok
}

// doqLink gives each query a stream.
type doqLink struct{ conn *quic.Conn }

func (l doqLink) alive() bool { return l.conn.Context().Err() == nil }
func (l doqLink) close()      { _ = l.conn.CloseWithError(doqNoError, "") }

func (l doqLink) exchange(ctx context.Context, query []byte) ([]byte, error) {
	stream, err := l.conn.OpenStreamSync(ctx)
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, func() {
		stream.CancelWrite(doqRequestCancelled)
		stream.CancelRead(doqRequestCancelled)
	})()
	framed := frame(query)
	sent := withZeroID(framed[prefixLen:])
	_, _ = stream.Write(framed) // a failure shows in the read
	_ = stream.Close()
	reply, err := readDoQ(stream, wire.MaxMessageLen)
	if errors.Is(err, errDoQProtocol) {
		_ = l.conn.CloseWithError(doqProtocolError, "")
	}
	return matched(reply, sent, query, err)
}

// matched checks a reply that came by a channel of its own, and gives it the caller's ID.
func matched(reply, sent, query []byte, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	if !wire.Answers(reply, sent) {
		return nil, errors.New("the reply does not match the query")
	}
	return withID(reply, query), nil
}
