package transport

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strconv"

	"github.com/quic-go/quic-go"
	"github.com/quic-go/quic-go/http3"

	"github.com/rootward/rootward/transport/internal/h2"
)

const (
	// maxHeaderBytes has room for the largest query in a GET.
	maxHeaderBytes = 8 << 10
	// h3UniStreams is the control stream and the two of QPACK, and room for greasing.
	h3UniStreams = 8
	h3NoError    = quic.ApplicationErrorCode(http3.ErrCodeNoError)

	// These bound what net/http buffers for a client of HTTP/2 without TLS.
	plainHTTP2FrameSize    = 16 << 10
	plainHTTP2StreamWindow = 64 << 10
)

// ListenDoH serves DNS over HTTP/1.1 and 2 on a TCP port, and over HTTP/3 on the same UDP port.
func (s *Server) ListenDoH(addr netip.AddrPort) (*Listener, error) {
	if s.TLS == nil {
		return nil, errNoTLS
	}
	stream, sockets, err := listenBoth(addr, listenOneUDP)
	if err != nil {
		return nil, err
	}
	l := s.newListener(stream.Addr())
	h := &dohHandler{listener: l, altSvc: fmt.Sprintf(`h3=":%d"`, l.addr.Port())}
	l.serveHTTP(tls.NewListener(gatheringListener{l.limit(stream)}, s.tlsConfig("h2", "http/1.1")), h)
	return l.orClose(l.serveHTTP3(sockets[0], h))
}

// ListenHTTP serves DoH without TLS, over HTTP/1.1 and 2, to Server.Proxies alone.
func (s *Server) ListenHTTP(addr netip.AddrPort) (*Listener, error) {
	stream, err := listenTCP(addr)
	if err != nil {
		return nil, err
	}
	l := s.newListener(stream.Addr())
	l.serveHTTP(l.limit(stream), &dohHandler{listener: l, proxiesOnly: true})
	return l, nil
}

func (l *Listener) serveHTTP(stream net.Listener, h *dohHandler) {
	server := &http.Server{
		Handler:        h,
		ConnContext:    withOccupantOf,
		Protocols:      new(http.Protocols),
		MaxHeaderBytes: maxHeaderBytes,
		ReadTimeout:    firstQueryTimeout,
		WriteTimeout:   firstQueryTimeout + writeTimeout,
		IdleTimeout:    l.server.idleTimeout(),
		ErrorLog:       slog.NewLogLogger(slog.DiscardHandler, slog.LevelDebug), // every port scan would be logged
	}
	server.Protocols.SetHTTP1(true)
	if h.proxiesOnly { // without TLS, net/http hands no connection over
		server.Protocols.SetUnencryptedHTTP2(true)
		server.HTTP2 = &http.HTTP2Config{
			MaxConcurrentStreams:          MaxInFlight,
			MaxReadFrameSize:              plainHTTP2FrameSize,
			WriteByteTimeout:              writeTimeout,
			MaxReceiveBufferPerConnection: connectionWindow,
			MaxReceiveBufferPerStream:     plainHTTP2StreamWindow,
		}
	} else {
		server.TLSNextProto = map[string]func(*http.Server, *tls.Conn, http.Handler){"h2": l.serveHTTP2(h)}
	}
	l.running.Go(func() {
		_ = server.Serve(stream) // returns when the listener drains
		_ = server.Shutdown(l.aborted)
		_ = server.Close()
	})
}

type occupantKey struct{}

// withOccupantOf lets the handler find the occupant of a request's connection.
func withOccupantOf(ctx context.Context, conn net.Conn) context.Context {
	if encrypted, ok := conn.(*tls.Conn); ok {
		conn = recordConn{encrypted}.gatherer().Conn
	}
	return context.WithValue(ctx, occupantKey{}, conn.(*limitedConn).occupant)
}

func (l *Listener) serveHTTP2(h *dohHandler) func(*http.Server, *tls.Conn, http.Handler) {
	shared := h2.Server{
		MaxStreams:     MaxInFlight,
		MaxHeaderBytes: maxHeaderBytes,
		MaxBodyBytes:   MaxQueryLen + 1, // the extra byte shows that a query is too long
		Headers:        []string{"accept", "content-type", "x-forwarded-for"},
		IdleTimeout:    l.server.idleTimeout(),
		Patience:       writeTimeout,
	}
	return func(_ *http.Server, conn *tls.Conn, _ http.Handler) {
		// Closing TLS would first wait to say goodbye, to a client that may have stopped reading.
		defer context.AfterFunc(l.aborted, func() { _ = conn.NetConn().Close() })()
		o := recordConn{conn}.gatherer().occupant
		o.endHandshake()
		server, local := shared, addrPortOf(conn.LocalAddr())
		server.Handler = func(r *http.Request) (h2.Response, h2.Later) { return h.respond(r, local, o) }
		server.Serve(l.draining, recordConn{conn})
	}
}

func (l *Listener) serveHTTP3(socket *net.UDPConn, h *dohHandler) error {
	return l.serveQUIC(socket, quicServer{
		alpn:       http3.NextProtoH3,
		uniStreams: h3UniStreams,
		noError:    h3NoError,
		overloaded: quic.ApplicationErrorCode(http3.ErrCodeExcessiveLoad),
		serve:      func(conn *quic.Conn, unread *unreadReplies) { l.serveHTTP3Conn(conn, unread, h) },
	})
}

// serveHTTP3Conn accepts the streams itself, so that they count before their headers are whole.
func (l *Listener) serveHTTP3Conn(conn *quic.Conn, unread *unreadReplies, h *dohHandler) {
	o := unread.occupant
	serve := func(w http.ResponseWriter, r *http.Request) {
		h.serveWithDeadlines(w, r)
		size, _ := strconv.Atoi(w.Header().Get("Content-Length"))
		unread.noteSize(size)
	}
	server := &http3.Server{
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: firstQueryTimeout,
		Handler:           http.HandlerFunc(serve),
		ConnContext: func(ctx context.Context, _ *quic.Conn) context.Context {
			return context.WithValue(ctx, occupantKey{}, o)
		},
	}
	web, err := server.NewRawServerConn(conn)
	if err != nil {
		return
	}
	l.running.Go(func() { serveControlStreams(conn, web) })
	l.answerStreams(conn, unread, h3NoError, func(stream *quic.Stream) {
		o.charge(maxHeaderBytes) // which a frame's header alone makes quic-go allocate
		defer o.charge(-maxHeaderBytes)
		web.HandleRequestStream(stream)
	})
}

func serveControlStreams(conn *quic.Conn, web *http3.RawServerConn) {
	for {
		stream, err := conn.AcceptUniStream(conn.Context())
		if err != nil {
			return
		}
		go web.HandleUnidirectionalStream(stream)
	}
}
