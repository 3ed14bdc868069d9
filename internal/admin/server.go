// Package admin is the HTTP API for operating a running daemon, and its client.
package admin

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync/atomic"
	"time"

	"golang.org/x/net/netutil"
)

const (
	maxBody        = 8 << 20
	maxConnections = 128
)

// Server serves the API on one address.
type Server struct {
	daemon Daemon
	access atomic.Pointer[Access]
	addr   netip.AddrPort
	http   *http.Server
	done   chan struct{}
}

// Listen starts serving: HTTPS, or with a nil secure plain HTTP.
func Listen(addr netip.AddrPort, secure *tls.Config, access Access, d Daemon) (*Server, error) {
	l, err := net.Listen("tcp", addr.String())
	if err != nil {
		return nil, err
	}
	port := l.Addr().(*net.TCPAddr).AddrPort().Port() // the system chooses one if addr has none
	s := &Server{daemon: d, addr: netip.AddrPortFrom(addr.Addr(), port), done: make(chan struct{})}
	s.SetAccess(access)
	mux := http.NewServeMux()
	for _, r := range append(s.routes(), pages()...) {
		mux.Handle(r.pattern, s.guard(r))
	}
	s.http = &http.Server{
		Handler:           mux,
		ReadHeaderTimeout: 5 * time.Second,
		ReadTimeout:       30 * time.Second,
		WriteTimeout:      2 * time.Minute,
		IdleTimeout:       30 * time.Second,
		MaxHeaderBytes:    16 << 10,
		ErrorLog:          slog.NewLogLogger(slog.DiscardHandler, slog.LevelDebug),
	}
	l = netutil.LimitListener(l, maxConnections)
	if secure != nil {
		l = tls.NewListener(l, secure)
	}
	go func() {
		defer close(s.done)
		_ = s.http.Serve(l) // returns when it is closed
	}()
	return s, nil
}

// Addr returns the address served.
func (s *Server) Addr() netip.AddrPort { return s.addr }

// SetAccess changes the token and the hosts.
func (s *Server) SetAccess(access Access) { s.access.Store(&access) }

// Close gives requests in progress a moment to end.
func (s *Server) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = s.http.Shutdown(ctx)
	_ = s.http.Close()
	<-s.done
}
