package testnet

import (
	"cmp"
	"context"
	"crypto/tls"
	"net/netip"
	"sync"

	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// Sockets is a transport.Exchanger that reaches a Net's servers through real loopback sockets.
type Sockets struct {
	net    *Net
	client transport.Client

	mu        sync.Mutex
	listeners map[transport.Target]*transport.Listener
}

// Sockets returns an exchanger that opens a listener for each server when it is first asked.
func (n *Net) Sockets() *Sockets {
	return &Sockets{net: n, listeners: map[transport.Target]*transport.Listener{}}
}

// Exchange implements transport.Exchanger. Loopback targets pass through unchanged.
func (s *Sockets) Exchange(ctx context.Context, to transport.Target, query []byte) ([]byte, error) {
	server := s.net.server(to.Addr.Addr())
	switch {
	case to.Addr.Addr().IsLoopback():
		return s.client.Exchange(ctx, to, query)
	case server == nil || s.net.offline.Load() || !server.speaks(to.Protocol):
		return s.net.Exchange(ctx, to, query)
	}
	l, err := s.listener(server, to.Protocol)
	if err != nil {
		return nil, err
	}
	to.Name = cmp.Or(to.Name, server.Addr.String())
	to.Addr = l.Addr()
	return s.client.Exchange(ctx, to, query)
}

func (s *Sockets) listener(server *Server, protocol wire.Protocol) (*transport.Listener, error) {
	// UDP and TCP share a listener.
	key := transport.Target{Protocol: max(protocol, wire.TCP), Addr: netip.AddrPortFrom(server.Addr, 0)}
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := s.listeners[key]; l != nil {
		return l, nil
	}
	front := &transport.Server{Handler: server.Handler(), TLS: &tls.Config{GetCertificate: server.certificate}}
	l, err := front.Listen(protocol, AnyPort())
	if err == nil {
		s.listeners[key] = l
	}
	return l, err
}

// AnyPort is a loopback address whose port the system chooses.
func AnyPort() netip.AddrPort { return netip.MustParseAddrPort("127.0.0.1:0") }

// Close closes every listener and connection.
func (s *Sockets) Close() {
	s.client.CloseConnections()
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.listeners {
		l.Close()
	}
}
