// Package transport carries DNS messages over UDP, TCP, TLS (RFC 7858), HTTPS
// (RFC 8484) and QUIC (RFC 9250), as a client and as a server. It moves bytes
// and leaves their meaning to its caller.
//
// To ask, give a [Client] a query and a [Target], which says where the server
// is, which protocol it speaks and which certificates to [Trust].
//
// To answer, give a [Server] a [Handler], and start a [Listener] for each
// address and protocol. The one Handler serves them all. A [DeferringHandler] needs no goroutine for each
// client that waits.
package transport

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// Defaults and fixed limits of a Listener.
const (
	DefaultMaxConnections = 1024
	DefaultIdleTimeout    = 30 * time.Second

	// MaxQueryLen is the largest query accepted on any transport.
	MaxQueryLen = 4096
	// MaxInFlight is the most unanswered queries, or streams, on one connection.
	MaxInFlight = 128

	firstQueryTimeout = 5 * time.Second
	writeTimeout      = 5 * time.Second
	portAttempts      = 20 // at finding a port that is free for both UDP and TCP
	usualReplyLen     = 512
)

// Request is one query as it arrived. It and its bytes last only until Handle returns.
type Request struct {
	Query    []byte
	Client   netip.AddrPort
	Protocol wire.Protocol
	// Time is read once for all the queries that arrived together.
	Time time.Time
	// Lane tells readers apart, so that a handler can give each its own counters.
	Lane uint32
	// Local is the address and port that the query was sent to. The address is unspecified where
	// the system does not tell: on Windows, for UDP and QUIC on a wildcard address.
	Local netip.AddrPort
}

// Pending produces a reply that takes time. The listener calls it exactly once, on another goroutine.
type Pending func(ctx context.Context) []byte

// Handler answers queries, whatever they came over.
type Handler interface {
	// Handle runs on the goroutine that reads the socket and must not block. It
	// returns dst with the reply appended, or else a Pending, or else neither to stay silent.
	Handle(dst []byte, req *Request) ([]byte, Pending)
}

// HandlerFunc is a Handler that may block: it returns the reply, or nil to stay silent.
type HandlerFunc func(ctx context.Context, req *Request) []byte

// Handle implements Handler.
func (f HandlerFunc) Handle(dst []byte, req *Request) ([]byte, Pending) {
	own := *req
	own.Query = append([]byte(nil), req.Query...)
	return dst, func(ctx context.Context) []byte { return f(ctx, &own) }
}

// Server holds what listeners share. Do not change it once one has been started.
type Server struct {
	Handler Handler
	// TLS supplies the certificate of encrypted listeners.
	TLS *tls.Config
	// Proxies are believed when they name a DoH client in X-Forwarded-For. Default none.
	Proxies []netip.Prefix
	// ProxyProtocol returns the peers that must name their client in a PROXY v2 header at a Do53 or DoT listener.
	// Without one they get no reply. Other peers are served as themselves. It is called for each connection
	// and each read of datagrams, so it must be quick, and its answer may change. Default none.
	ProxyProtocol func(listener netip.AddrPort) []netip.Prefix
	// MaxConnections bounds each listener. Past it, the client that has most loses one: that which has been idle
	// for longest, if any is idle. Default DefaultMaxConnections.
	MaxConnections int
	// Shares bounds the files and the memory that the connections of all listeners hold together.
	// By default each listener has its own.
	Shares *share.Shares
	// IdleTimeout closes a connection that brings no whole query. Default DefaultIdleTimeout.
	IdleTimeout time.Duration
	// Now stamps requests. Default time.Now.
	Now func() time.Time
}

func (s *Server) now() time.Time {
	if s.Now != nil {
		return s.Now()
	}
	return time.Now()
}

// handleOne is for transports whose queries arrive one at a time, and share neither a clock reading nor a buffer.
func (s *Server) handleOne(req *Request) ([]byte, Deferred) {
	req.Time = s.now()
	return s.handle(make([]byte, 0, usualReplyLen), req)
}

func (s *Server) idleTimeout() time.Duration { return cmp.Or(s.IdleTimeout, DefaultIdleTimeout) }
func (s *Server) maxConnections() int        { return cmp.Or(s.MaxConnections, DefaultMaxConnections) }

// Listener serves one address until it is shut down.
type Listener struct {
	server *Server
	addr   netip.AddrPort
	lanes  atomic.Uint32
	shares *share.Shares
	places *share.Pool // one for each connection

	draining context.Context // ends when no more queries are taken
	drain    context.CancelFunc
	aborted  context.Context // ends when the replies still owed are given up
	abort    context.CancelFunc

	running sync.WaitGroup
	closers []func() error // run last
	do53    []syscall.Conn // the sockets of ServeDo53
}

func (s *Server) newListener(addr net.Addr) *Listener {
	l := &Listener{server: s, addr: addrPortOf(addr), shares: orPrivate(s.Shares)}
	l.places = l.shares.NewPool(share.ClientConnections, s.maxConnections())
	l.aborted, l.abort = context.WithCancel(context.Background())
	l.draining, l.drain = context.WithCancel(l.aborted)
	return l
}

func orPrivate(shares *share.Shares) *share.Shares {
	if shares == nil {
		return share.New(share.Config{})
	}
	return shares
}

// Addr returns the address served, with the port that the system chose if 0 was asked for.
func (l *Listener) Addr() netip.AddrPort { return l.addr }

// Shutdown stops taking queries, waits for the replies still owed until ctx ends, and closes everything.
func (l *Listener) Shutdown(ctx context.Context) {
	l.drain()
	defer context.AfterFunc(ctx, l.abort)()
	l.running.Wait()
	l.abort()
	for _, closer := range l.closers {
		_ = closer() // nothing is left to deliver
	}
}

// Close is Shutdown without waiting for replies.
func (l *Listener) Close() {
	l.abort()
	l.Shutdown(context.Background())
}

// Listen serves one protocol. UDP and TCP both mean ListenDo53.
func (s *Server) Listen(protocol wire.Protocol, addr netip.AddrPort) (*Listener, error) {
	switch protocol {
	case wire.DoT:
		return s.ListenDoT(addr)
	case wire.DoH:
		return s.ListenDoH(addr)
	case wire.DoQ:
		return s.ListenDoQ(addr)
	}
	return s.ListenDo53(addr)
}

// ListenDo53 serves plain DNS over UDP and TCP. An unspecified address covers its own family only.
func (s *Server) ListenDo53(addr netip.AddrPort) (*Listener, error) {
	stream, sockets, err := listenBoth(addr, listenUDPGroup)
	if err != nil {
		return nil, err
	}
	return s.ServeDo53(stream, sockets...), nil
}

// ServeDo53 serves plain DNS on sockets that are already open, and takes them over. Either kind may be absent.
func (s *Server) ServeDo53(stream net.Listener, sockets ...*net.UDPConn) *Listener {
	var l *Listener
	if stream != nil {
		l = s.newListener(stream.Addr())
		l.serveStreams(stream, nil)
		if socket, ok := stream.(syscall.Conn); ok {
			l.do53 = append(l.do53, socket)
		}
	} else {
		l = s.newListener(sockets[0].LocalAddr())
	}
	for _, socket := range sockets {
		l.serveUDP(socket, (*Listener).readUDP)
		l.do53 = append(l.do53, socket)
	}
	return l
}

// Do53Sockets returns the sockets of a listener for plain DNS, and nothing for any other.
// While a copy of them stays open, queries wait there for another process to give it to ServeDo53.
func (l *Listener) Do53Sockets() []syscall.Conn { return slices.Clone(l.do53) }

// listenUDPFunc opens one or more UDP sockets on one port.
type listenUDPFunc func(netip.AddrPort) ([]*net.UDPConn, error)

// listenBoth opens UDP and TCP on one port. If the system is to choose it, and it proves taken, another is tried.
func listenBoth(addr netip.AddrPort, listenUDP listenUDPFunc) (net.Listener, []*net.UDPConn, error) {
	for attempt := 1; ; attempt++ {
		stream, sockets, err := listenUDPThenTCP(addr, listenUDP)
		tryAnotherPort := addr.Port() == 0 && errors.Is(err, syscall.EADDRINUSE) && attempt < portAttempts
		if !tryAnotherPort {
			return stream, sockets, err
		}
	}
}

// listenUDPThenTCP keeps to that order so that whoever can connect can rely on both.
func listenUDPThenTCP(addr netip.AddrPort, listenUDP listenUDPFunc) (net.Listener, []*net.UDPConn, error) {
	sockets, err := listenUDP(addr)
	if err != nil {
		return nil, nil, err
	}
	port := addrPortOf(sockets[0].LocalAddr()).Port()
	stream, err := listenTCP(netip.AddrPortFrom(addr.Addr(), port))
	if err != nil {
		closeAll(sockets)
		return nil, nil, err
	}
	return stream, sockets, nil
}

func closeAll(sockets []*net.UDPConn) {
	for _, socket := range sockets {
		_ = socket.Close()
	}
}

func listenTCP(addr netip.AddrPort) (net.Listener, error) {
	config := net.ListenConfig{KeepAlive: -1} // the idle timeout does that job
	stream, err := config.Listen(context.Background(), network("tcp", addr), addr.String())
	return stream, listenError("TCP", addr, err)
}

func listenOneUDP(addr netip.AddrPort) ([]*net.UDPConn, error) {
	config := net.ListenConfig{Control: besideWildcard}
	socket, err := config.ListenPacket(context.Background(), network("udp", addr), addr.String())
	if err != nil {
		return nil, listenError("UDP", addr, err)
	}
	return []*net.UDPConn{socket.(*net.UDPConn)}, nil
}

func listenError(kind string, addr netip.AddrPort, err error) error {
	if err == nil {
		return nil
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		err = errno
	}
	return fmt.Errorf("cannot listen on %s (%s): %w", addr, kind, err)
}

func network(kind string, addr netip.AddrPort) string {
	if addr.Addr().Unmap().Is4() {
		return kind + "4"
	}
	return kind + "6"
}

func addrPortOf(addr net.Addr) (ap netip.AddrPort) {
	switch a := addr.(type) {
	case *net.TCPAddr:
		ap = a.AddrPort()
	case *net.UDPAddr:
		ap = a.AddrPort()
	}
	return unmap(ap)
}

func unmap(ap netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(ap.Addr().Unmap(), ap.Port()) }
