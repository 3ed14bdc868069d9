package transport

import (
	"crypto/tls"
	"net"
	"net/netip"
	"testing"

	"github.com/miekg/dns"
)

const (
	proxiedClient = "10.1.2.3:4000"
	proxyHeader   = "\r\n\r\n\x00\r\nQUIT\n\x21\x11\x00\x0c\x0a\x01\x02\x03\x7f\x00\x00\x01\x0f\xa0\x00\x35"
)

func behind(proxies string, h Handler) *Server {
	from := []netip.Prefix{netip.MustParsePrefix(proxies)}
	return &Server{Handler: h, ProxyProtocol: func(netip.AddrPort) []netip.Prefix { return from }}
}

func wantClient(t *testing.T, h *echo, want string) {
	t.Helper()
	if got := h.last.Load().Client.String(); got != want {
		t.Errorf("the client is %s, want %s", got, want)
	}
}

func TestAProxyNamesTheClientOfEachDatagram(t *testing.T) {
	for _, read := range []func(*Listener, *net.UDPConn){(*Listener).readUDP, (*Listener).readSingly} {
		h, socket := newEcho(), must(listenOneUDP(anyPort()))[0]
		close(h.release)
		l := started(t)(behind("127.0.0.0/8", h).newListener(socket.LocalAddr()), nil)
		l.serveUDP(socket, read)
		conn := dial(t, "udp", l.Addr())
		send(conn, "without.a.header") // its reply would be the first to come
		for _, name := range []string{"fast.", "slow."} {
			must(conn.Write(append([]byte(proxyHeader), query(name)...)))
			receive(t, conn, name)
			wantClient(t, h, proxiedClient)
		}
	}
}

func TestADatagramWhoseHeaderNamesNoClientIsDropped(t *testing.T) {
	const unknownFamily = "\r\n\r\n\x00\r\nQUIT\n\x21\x00\x00\x00"
	h := newEcho()
	conn := dial(t, "udp", started(t)(behind("127.0.0.0/8", h).ListenDo53(anyPort())).Addr())
	must(conn.Write(append([]byte(unknownFamily), query("nobody")...))) // its reply would be the first to come
	must(conn.Write(append([]byte(proxyHeader), query("somebody")...)))
	receive(t, conn, "somebody.")
}

func TestAProxyNamesTheClientOfAConnection(t *testing.T) {
	h, id := newEcho(), newIdentity()
	s := behind("127.0.0.0/8", h)
	s.TLS = id.config
	do53, dot := started(t)(s.ListenDo53(anyPort())), started(t)(s.ListenDoT(anyPort()))
	connect := func(l *Listener) net.Conn { return dial(t, "tcp", l.Addr()).Conn }
	encrypt := func(conn net.Conn) net.Conn {
		return tls.Client(conn, &tls.Config{RootCAs: id.roots, ServerName: "dns.example"})
	}
	announce := func(conn net.Conn) net.Conn {
		must(conn.Write([]byte(proxyHeader)))
		return conn
	}
	for _, stream := range []net.Conn{announce(connect(do53)), encrypt(announce(connect(dot))), announce(encrypt(connect(dot)))} {
		conn := &dns.Conn{Conn: stream}
		for _, name := range []string{"a.", "b."} {
			send(conn, name)
			receive(t, conn, name)
			wantClient(t, h, proxiedClient)
		}
	}
	for _, stream := range []net.Conn{connect(do53), encrypt(connect(dot))} {
		send(&dns.Conn{Conn: stream}, "without.a.header")
		wantClosed(t, stream)
	}
	if name := nameIn(h.last.Load().Query); name != "b." {
		t.Errorf("%s was served", name)
	}
}

func TestOthersThanProxiesAreServedAsThemselves(t *testing.T) {
	h := newEcho()
	l := started(t)(behind("192.0.2.0/24", h).ListenDo53(anyPort()))
	datagrams := dial(t, "udp", l.Addr())
	must(datagrams.Write(append([]byte(proxyHeader), query("forged")...)))
	for _, conn := range []*dns.Conn{datagrams, dial(t, "tcp", l.Addr())} {
		send(conn, "a")
		receive(t, conn, "a.")
		wantClient(t, h, conn.LocalAddr().String())
	}
	stream := dial(t, "tcp", l.Addr()).Conn.(*net.TCPConn)
	must(stream.Write(append([]byte(proxyHeader), frame(query("forged"))...)))
	_ = stream.CloseWrite()
	wantClosed(t, stream)
	if name := nameIn(h.last.Load().Query); name != "a." {
		t.Errorf("%s was served", name)
	}
}
