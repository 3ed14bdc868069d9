package admin

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"time"

	"golang.org/x/net/netutil"
)

const maxConnections = 128

// webServer serves HTTP on one address, with bounds on what a client can hold.
type webServer struct {
	addr netip.AddrPort
	http *http.Server
	done chan struct{}
}

// serveWeb starts serving: HTTPS, or with a nil secure plain HTTP.
func serveWeb(addr netip.AddrPort, secure *tls.Config, handler http.Handler) (*webServer, error) {
	l, err := net.Listen("tcp", addr.String())
	if err != nil {
		return nil, err
	}
	port := l.Addr().(*net.TCPAddr).AddrPort().Port() // the system chooses one if addr has none
	w := &webServer{addr: netip.AddrPortFrom(addr.Addr(), port), done: make(chan struct{})}
	w.http = &http.Server{
		Handler:           handler,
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
		defer close(w.done)
		_ = w.http.Serve(l) // returns when it is closed
	}()
	return w, nil
}

// close gives requests in progress a moment to end.
func (w *webServer) close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = w.http.Shutdown(ctx)
	_ = w.http.Close()
	<-w.done
}
