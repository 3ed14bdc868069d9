// Package admin is the HTTP API for operating a running daemon, and its client.
package admin

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/net/netutil"

	"github.com/rootward/rootward/internal/state/edits"
)

const (
	maxBody        = 8 << 20
	maxConnections = 128
)

// Access says who may use the API.
type Access struct {
	Token string
	// Hosts are the names, besides addresses and localhost, by which it may be reached.
	Hosts []string
}

// Server serves the API on one address.
type Server struct {
	daemon Daemon
	access atomic.Pointer[Access]
	addr   netip.AddrPort
	http   *http.Server
	done   chan struct{}
}

// Listen starts serving.
func Listen(addr netip.AddrPort, access Access, d Daemon) (*Server, error) {
	l, err := net.Listen("tcp", addr.String())
	if err != nil {
		return nil, err
	}
	s := &Server{daemon: d, addr: netip.AddrPortFrom(addr.Addr(), l.Addr().(*net.TCPAddr).AddrPort().Port()), done: make(chan struct{})}
	s.SetAccess(access)
	mux := http.NewServeMux()
	for _, r := range append(s.routes(), pages()...) {
		mux.Handle(r.pattern, s.guard(r))
	}
	s.http = &http.Server{
		Handler: mux, ReadHeaderTimeout: 5 * time.Second, ReadTimeout: 30 * time.Second, WriteTimeout: 2 * time.Minute, IdleTimeout: 30 * time.Second,
		MaxHeaderBytes: 16 << 10, ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelDebug),
	}
	go func() {
		defer close(s.done)
		_ = s.http.Serve(netutil.LimitListener(l, maxConnections)) // returns when it is closed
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

type route struct {
	pattern string
	handler http.Handler
	public  bool
}

// Whether a route needs the token.
const (
	public  = true
	private = false
)

// guard keeps web pages out: a name that an attacker has pointed at this
// machine fails the Host check, and a request from their page fails the Origin check.
func (s *Server) guard(r route) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		header, access := w.Header(), s.access.Load()
		header.Set("Cache-Control", "no-store")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		switch origin := req.Header.Get("Origin"); {
		case !access.knowsHost(req.Host):
			writeError(w, fail(http.StatusForbidden, "that Host is not this server's; list it in admin.hosts if it should be"))
		case origin != "" && origin != "http://"+req.Host && origin != "https://"+req.Host:
			writeError(w, fail(http.StatusForbidden, "requests from other sites are refused"))
		case !r.public && !access.admits(req.Header.Get("Authorization")):
			header.Set("WWW-Authenticate", "Bearer")
			writeError(w, fail(http.StatusUnauthorized, "send the admin token as \"Authorization: Bearer <token>\""))
		default:
			r.handler.ServeHTTP(w, req)
		}
	})
}

func (a *Access) knowsHost(hostPort string) bool {
	host, _, err := net.SplitHostPort(hostPort)
	if err != nil {
		host = strings.Trim(hostPort, "[]")
	}
	_, err = netip.ParseAddr(host)
	host = strings.ToLower(strings.TrimSuffix(host, "."))
	return err == nil || host == "localhost" || slices.Contains(a.Hosts, host+".")
}

func (a *Access) admits(authorization string) bool {
	scheme, token, _ := strings.Cut(authorization, " ")
	got, want := sha256.Sum256([]byte(strings.TrimSpace(token))), sha256.Sum256([]byte(a.Token))
	return a.Token != "" && strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare(got[:], want[:]) == 1
}

// Error is the body of every refusal.
type Error struct {
	Message string `json:"error"`
	status  int
}

func (e *Error) Error() string { return e.Message }

func fail(status int, format string, args ...any) error {
	return &Error{fmt.Sprintf(format, args...), status}
}

func badRequest(err error) error { return fail(http.StatusBadRequest, "%v", err) }

func writeError(w http.ResponseWriter, err error) {
	e, ok := errors.AsType[*Error](err)
	switch {
	case ok:
	case errors.Is(err, edits.ErrInvalid):
		e = &Error{err.Error(), http.StatusBadRequest}
	case errors.Is(err, edits.ErrNotFound):
		e = &Error{err.Error(), http.StatusNotFound}
	case errors.Is(err, edits.ErrConflict):
		e = &Error{err.Error(), http.StatusConflict}
	default:
		e = &Error{err.Error(), http.StatusInternalServerError}
	}
	writeJSON(w, e.status, e)
}

func writeJSON[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the client has gone
}

// reply serves what f returns, with the given status.
func reply[T any](status int, f func(*http.Request) (T, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.Body = http.MaxBytesReader(w, r.Body, maxBody)
		if body, err := f(r); err != nil {
			writeError(w, err)
		} else {
			writeJSON(w, status, body)
		}
	})
}

func ok[T any](f func(*http.Request) (T, error)) http.Handler { return reply(http.StatusOK, f) }

// readJSON reads a body of one value without unknown fields.
func readJSON[T any](r *http.Request) (body T, err error) {
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&body); err == nil {
		if _, err = decoder.Token(); errors.Is(err, io.EOF) {
			return body, nil
		} else if err == nil {
			err = errors.New("more follows the first value")
		}
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return body, fail(http.StatusRequestEntityTooLarge, "the body is larger than %d MiB", maxBody>>20)
	}
	return body, fail(http.StatusBadRequest, "the body is not the JSON expected: %v", err)
}
