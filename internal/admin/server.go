// Package admin is the HTTP API for operating a running daemon, and its client.
package admin

import (
	"crypto/tls"
	"net/http"
	"net/netip"
	"sync/atomic"
)

const maxBody = 8 << 20

// Server serves the API on one address.
type Server struct {
	daemon Daemon
	access atomic.Pointer[Access]
	web    *webServer
}

// Listen starts serving: HTTPS, or with a nil secure plain HTTP.
func Listen(addr netip.AddrPort, secure *tls.Config, access Access, d Daemon) (*Server, error) {
	s := &Server{daemon: d}
	s.SetAccess(access)
	mux := http.NewServeMux()
	for _, r := range append(s.routes(), pages()...) {
		mux.Handle(r.pattern, s.guard(r))
	}
	web, err := serveWeb(addr, secure, mux)
	if err != nil {
		return nil, err
	}
	s.web = web
	return s, nil
}

// Addr returns the address served.
func (s *Server) Addr() netip.AddrPort { return s.web.addr }

// SetAccess changes the token and the hosts.
func (s *Server) SetAccess(access Access) { s.access.Store(&access) }

// Close gives requests in progress a moment to end.
func (s *Server) Close() { s.web.close() }
