package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"net/netip"
)

const alpnDoT = "dot"

var errNoTLS = errors.New("an encrypted listener needs Server.TLS")

func (s *Server) tlsConfig(protocols ...string) *tls.Config {
	config := s.TLS.Clone()
	config.NextProtos = protocols
	config.MinVersion = max(config.MinVersion, tls.VersionTLS12)
	return config
}

// ListenDoT serves DNS over TLS.
func (s *Server) ListenDoT(addr netip.AddrPort) (*Listener, error) {
	if s.TLS == nil {
		return nil, errNoTLS
	}
	stream, err := listenTCP(addr)
	if err != nil {
		return nil, err
	}
	config := s.tlsConfig(alpnDoT)
	config.DynamicRecordSizingDisabled = true // or a long reply would be cut into several records
	l := s.newListener(stream.Addr())
	l.serveStreams(stream, config)
	return l, nil
}

func (c *Client) dialTLS(ctx context.Context, to Target, protocols ...string) (*tls.Conn, error) {
	stream, err := c.dialTCP(ctx, to)
	if err != nil {
		return nil, err
	}
	conn := tls.Client(stream, to.tlsConfig(c.currentTickets().sessions, protocols...))
	if err := conn.HandshakeContext(ctx); err != nil {
		_ = stream.Close()
		return nil, err
	}
	return conn, nil
}
