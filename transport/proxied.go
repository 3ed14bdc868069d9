package transport

// Queries that come through a proxy, which names their client by the PROXY protocol.

import (
	"io"
	"net/netip"
	"slices"

	"github.com/rootward/rootward/transport/internal/proxyheader"
)

// proxySet is the peers that are believed when they name their client.
type proxySet []netip.Prefix

// proxies returns those that must begin each datagram and connection with a PROXY header.
func (l *Listener) proxies() proxySet {
	if l.server.ProxyProtocol == nil {
		return nil
	}
	return l.server.ProxyProtocol(l.addr)
}

func (p proxySet) has(peer netip.AddrPort) bool {
	addr := peer.Addr().WithZone("")
	return slices.ContainsFunc(p, func(prefix netip.Prefix) bool { return prefix.Contains(addr) })
}

// handleDatagram gives the handler a query from UDP. A proxy's query loses its header and gains the real client.
func (l *Listener) handleDatagram(dst []byte, req *Request, proxies proxySet) ([]byte, Deferred) {
	if proxies.has(req.Client) {
		client, query, err := proxyheader.Cut(req.Query, req.Client)
		if err != nil {
			return dst, nil
		}
		req.Client = client
		req.Query = query
	}
	return l.server.handle(dst, req)
}

// learnClient reads the header of a connection from a proxy. It leaves any other connection as it is.
func (s *session) learnClient() (err error) {
	if !s.listener.proxies().has(s.req.Client) {
		return nil
	}
	s.req.Client, err = proxyheader.Read(s.headerStream(), s.req.Client)
	if err == nil {
		s.socket.occupant.transfer(s.req.Client.Addr())
	}
	return err
}

// headerStream finds the header. HAProxy sends it before the TLS handshake, and dnsdist inside TLS.
func (s *session) headerStream() io.Reader {
	first, _ := s.socket.peek() // if this fails, so does reading the header
	if proxyheader.StartsWith(first) {
		return s.socket
	}
	return s.conn
}
