package transport

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"
	"github.com/quic-go/quic-go"
	"github.com/quic-go/quic-go/http3"
	"golang.org/x/net/http2"

	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// Two clients, which are in different prefixes.
const (
	greedy = "127.0.1.1"
	quiet  = "127.0.2.1"
)

// eventually waits for what the other side of a socket does.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(patience); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("it never came true that %s", what)
		}
	}
}

func dialFrom(t *testing.T, source string, l *Listener) net.Conn {
	needManyLoopbackAddresses(t)
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(source)}}
	conn := must(dialer.Dial("tcp", l.Addr().String()))
	_ = conn.SetDeadline(time.Now().Add(patience))
	t.Cleanup(func() { conn.Close() })
	return conn
}

func clientAt(t *testing.T, source string) *Client {
	needManyLoopbackAddresses(t)
	c := newClient(t)
	c.SetSources([]netip.Addr{netip.MustParseAddr(source)})
	return c
}

func served(t *testing.T, stream net.Conn) *dns.Conn {
	t.Helper()
	conn := &dns.Conn{Conn: stream}
	send(conn, "a")
	receive(t, conn, "a.")
	return conn
}

func TestTheClientWithMostConnectionsLosesItsIdleOnes(t *testing.T) {
	h := newEcho()
	l := started(t)((&Server{Handler: h, MaxConnections: 5}).ListenDo53(anyPort()))
	other, owed := served(t, dialFrom(t, quiet, l)), served(t, dialFrom(t, greedy, l))
	send(owed, "slow")
	<-h.holding
	first := dialFrom(t, greedy, l)
	for range 20 {
		served(t, dialFrom(t, greedy, l))
	}
	wantClosed(t, first)
	served(t, other.Conn)
	close(h.release)
	receive(t, owed, "slow.")
	for range 4 {
		served(t, dialFrom(t, greedy, l))
	}
	wantClosed(t, owed.Conn)
}

func TestEveryProtocolKeepsAConnectionThatIsOwedAReply(t *testing.T) {
	eachEncrypted(t, func(t *testing.T, _ identity, serve serveFunc) {
		h := newEcho()
		l, to := serve(&Server{Handler: h, MaxConnections: 2}, anyPort())
		var asking sync.WaitGroup
		asking.Go(func() {
			if err := exchange(t, newClient(t), to, "slow"); err != nil {
				t.Error(err)
			}
		})
		<-h.holding
		for range 4 {
			if err := exchange(t, newClient(t), to, "a"); err != nil {
				t.Error(err)
			}
		}
		close(h.release)
		asking.Wait()
		if shed := l.shares.Shed()[share.ClientConnections]; shed != 3 || len(h.holding) != 0 {
			t.Errorf("%d connections were shed, and the query was sent %d times more", shed, len(h.holding))
		}
	})
}

func TestListenersShareTheFiles(t *testing.T) {
	s := &Server{Handler: newEcho(), Shares: share.New(share.Config{OpenFiles: 128})}
	crowded, other := started(t)(s.ListenDo53(anyPort())), started(t)(s.ListenDo53(anyPort()))
	first := served(t, dialFrom(t, greedy, crowded))
	for range s.Shares.ClientConnections.Size() - 1 {
		served(t, dialFrom(t, greedy, crowded))
	}
	served(t, dialFrom(t, quiet, other))
	wantClosed(t, first.Conn)
	crowded.Close()
	if n := s.Shares.ClientConnections.InUse(); n != 1 {
		t.Errorf("one connection holds %d files", n)
	}
}

func TestAConnectionIsTheClientsThatAProxyNames(t *testing.T) {
	s := behind("127.0.0.0/8", newEcho())
	s.MaxConnections = 3
	l := started(t)(s.ListenDo53(anyPort()))
	connect := func(client byte) *dns.Conn {
		conn, header := dialFrom(t, quiet, l), []byte(proxyHeader)
		header[17] = client // the second byte of its address
		must(conn.Write(header))
		return served(t, conn)
	}
	other, first := connect(1), connect(2)
	for range 10 {
		connect(2)
	}
	wantClosed(t, first.Conn)
	served(t, other.Conn)
}

func TestMemoryIsChargedByTheGranuleBeyondTheAllowance(t *testing.T) {
	l, hangUps := new(Server).newListener(nil), 0
	o := l.admit(share.Client{}, func() { hangUps++ }, l.places)
	for _, step := range []struct{ charge, granules int }{
		{allowance, 0}, {1, 1}, {2*granule - 1, 2}, {1 - granule, 2}, {-1, 1}, {-granule - allowance, 0},
		{allowance + 1, 1}, {l.shares.ClientBytes.Size(), 0}, {granule, 0},
	} {
		o.charge(step.charge)
		if held := l.shares.ClientBytes.InUse(); held != step.granules*granule {
			t.Errorf("after %d it holds %d", step.charge, held)
		}
	}
	if hangUps != 1 || l.places.InUse() != 0 {
		t.Errorf("%d hang-ups, and %d places are held", hangUps, l.places.InUse())
	}
}

func TestOfOneAddressTheConnectionThatHoldsMostGivesWay(t *testing.T) {
	l := new(Server).newListener(nil)
	connect := func(bytes int) *occupant {
		o := l.admit(share.Client{}, func() {}, l.places)
		o.charge(allowance + bytes)
		return o
	}
	older, fat, newer := connect(granule), connect(l.shares.ClientBytes.Size()-granule), connect(granule)
	if older.gone.Load() || !fat.gone.Load() || newer.gone.Load() {
		t.Errorf("gone: %t, %t, %t", older.gone.Load(), fat.gone.Load(), newer.gone.Load())
	}
}

func TestAHitTakesNoLock(t *testing.T) {
	l := new(Server).newListener(nil)
	o := l.admit(share.Client{}, func() {}, l.places, l.shares.ClientConnections)
	o.mu.Lock()
	defer o.mu.Unlock()
	allocations := testing.AllocsPerRun(10, func() {
		o.touch()
		o.charge(streamCost + maxHeaderBytes)
		o.charge(-streamCost - maxHeaderBytes)
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

// verbose gives names under "big." a reply of 60 kB: at once, or later if they are under "late.big.".
type verbose struct{}

func (verbose) Handle(dst []byte, req *Request) ([]byte, Pending) {
	reply, name := replyTo(req.Query), nameIn(req.Query)
	if strings.HasSuffix(name, "big.") {
		reply = append(reply, make([]byte, 60000)...)
	}
	if name == "late.big." {
		return dst, func(context.Context) []byte { return reply }
	}
	return append(dst, reply...), nil
}

// hoard is one way to make a listener hold memory. Its open makes one connection, and may be cut off at any point.
type hoard struct {
	protocol wire.Protocol
	open     func(t *testing.T, l *Listener)
}

func anyCertificate(alpn string) *tls.Config {
	return &tls.Config{InsecureSkipVerify: true, NextProtos: []string{alpn}}
}

// sending writes over TLS, or without if alpn is empty, and never reads.
func sending(protocol wire.Protocol, alpn string, data []byte) hoard {
	return hoard{protocol, func(t *testing.T, l *Listener) {
		conn := dialFrom(t, greedy, l)
		_ = conn.(*net.TCPConn).SetReadBuffer(1)
		if alpn != "" {
			conn = tls.Client(conn, anyCertificate(alpn))
		}
		_, _ = conn.Write(data)
	}}
}

func http2Requests(settings []http2.Setting, write func(f *http2.Framer, out *bytes.Buffer, id uint32)) hoard {
	out := bytes.NewBufferString(http2.ClientPreface)
	f := http2.NewFramer(out, nil)
	_ = f.WriteSettings(settings...)
	for i := range uint32(MaxInFlight) {
		write(f, out, 2*i+1)
	}
	return sending(wire.DoH, "h2", out.Bytes())
}

func dialQUICFrom(t *testing.T, source string, l *Listener, config *tls.Config) (*quic.Conn, error) {
	needManyLoopbackAddresses(t)
	socket := must(net.ListenPacket("udp", source+":0"))
	t.Cleanup(func() { _ = socket.Close() })
	narrow := &quic.Config{InitialStreamReceiveWindow: 16, MaxStreamReceiveWindow: 16}
	return quic.Dial(t.Context(), socket, net.UDPAddrFromAddrPort(l.Addr()), config, narrow)
}

// streaming writes the same to every stream that it may open, and never reads.
func streaming(protocol wire.Protocol, alpn string, data []byte, whole bool) hoard {
	return hoard{protocol, func(t *testing.T, l *Listener) {
		conn, err := dialQUICFrom(t, greedy, l, anyCertificate(alpn))
		if err != nil {
			return
		}
		for range MaxInFlight {
			stream, err := conn.OpenStream()
			if err != nil {
				return
			}
			_, _ = stream.Write(data)
			if whole {
				_ = stream.Close()
			}
		}
	}}
}

// stalling is a client that stops in the middle of its handshake, until the test ends.
func stalling(t *testing.T, alpn string) (config *tls.Config, stalled <-chan struct{}) {
	reached := make(chan struct{})
	config = anyCertificate(alpn)
	config.VerifyConnection = func(tls.ConnectionState) error {
		close(reached)
		<-t.Context().Done()
		return t.Context().Err()
	}
	return config, reached
}

// stallQUIC returns nil if the handshake got half way, and otherwise how it was refused.
func stallQUIC(t *testing.T, source string, l *Listener) error {
	needManyLoopbackAddresses(t)
	config, stalled := stalling(t, alpnDoQ)
	socket, failed := must(net.ListenPacket("udp", source+":0")), make(chan error, 1)
	t.Cleanup(func() { _ = socket.Close() })
	go func() {
		_, err := quic.Dial(t.Context(), socket, net.UDPAddrFromAddrPort(l.Addr()), config, nil)
		failed <- err
	}()
	select {
	case <-stalled:
		return nil
	case err := <-failed:
		return err
	}
}

func hoards() map[string]hoard {
	const post = "\x83\x87\x04\x0a/dns-query"
	var shortHeaders strings.Builder
	for i := range 1500 {
		fmt.Fprintf(&shortHeaders, "%x:\r\n", i)
	}
	many := func(name string) []byte { return bytes.Repeat(frame(query(name)), MaxInFlight) }
	longHello := slices.Concat([]byte("\x16\x03\x01\x40\x00\x01\x00\xff\xff"), make([]byte, 16<<10-4),
		bytes.Repeat(append([]byte("\x16\x03\x01\x40\x00"), make([]byte, 16<<10)...), 2))
	return map[string]hoard{
		"TCP unread hits":         sending(wire.TCP, "", many("big")),
		"TCP unread late replies": sending(wire.TCP, "", many("late.big")),
		"DoT unread hits":         sending(wire.DoT, alpnDoT, many("big")),
		"DoT silence":             sending(wire.DoT, "", nil),
		"DoH long hello":          sending(wire.DoH, "", longHello),
		"HTTP1 half a header":     sending(wire.DoH, alpnHTTP1, []byte("GET / HTTP/1.1\r\n"+shortHeaders.String())),
		"HTTP1 no body": sending(wire.DoH, alpnHTTP1, []byte("POST /dns-query HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\n"+
			"Content-Type: "+typeMessage+"\r\nContent-Length: 50\r\n"+shortHeaders.String()+"\r\n")),
		"HTTP2 half a body": http2Requests(nil, func(f *http2.Framer, _ *bytes.Buffer, id uint32) {
			_ = f.WriteHeaders(http2.HeadersFrameParam{StreamID: id, BlockFragment: []byte(post), EndHeaders: true})
			_ = f.WriteData(id, false, make([]byte, 400))
			_ = f.WritePing(false, [8]byte{})
		}),
		"HTTP2 closed windows": http2Requests([]http2.Setting{{ID: http2.SettingInitialWindowSize}},
			func(_ *http2.Framer, out *bytes.Buffer, id uint32) { out.Write(getFrame(id, "big")) }),
		"HTTP3 half a header":  streaming(wire.DoH, http3.NextProtoH3, []byte("\x01\x5f\x00"), false),
		"DoQ half a query":     streaming(wire.DoQ, alpnDoQ, []byte{0x10, 0}, false),
		"DoQ unread replies":   streaming(wire.DoQ, alpnDoQ, frame(withZeroID(query("big"))), true),
		"DoQ half a handshake": {wire.DoQ, func(t *testing.T, l *Listener) { _ = stallQUIC(t, greedy, l) }},
	}
}

func TestWhoeverHoldsMostMemoryGivesWay(t *testing.T) {
	id := newIdentity()
	for name, hoard := range hoards() {
		t.Run(name, func(t *testing.T) {
			shares := share.New(share.Config{})
			shares.ClientBytes = shares.NewPool(share.ClientBytes, 256<<10)
			l := started(t)((&Server{Handler: verbose{}, TLS: id.config, Shares: shares}).Listen(hoard.protocol, anyPort()))
			for range 12 {
				hoard.open(t, l)
			}
			eventually(t, "memory is shed", func() bool { return shares.Shed()[share.ClientBytes] > 0 })
			to := Target{Protocol: hoard.protocol, Addr: l.Addr(), Trust: Trust{Roots: id.roots}}
			if err := exchange(t, clientAt(t, quiet), to, "a"); err != nil {
				t.Error(err)
			}
			l.Close()
			eventually(t, "all is given back", func() bool { return shares.ClientBytes.InUse()+l.places.InUse() == 0 })
		})
	}
}

func TestEveryProtocolClosesAnIdleConnection(t *testing.T) {
	eachEncrypted(t, func(t *testing.T, _ identity, serve serveFunc) {
		l, to := serve(&Server{Handler: newEcho(), IdleTimeout: time.Second}, anyPort())
		if err := exchange(t, newClient(t), to, "a"); err != nil {
			t.Fatal(err)
		}
		eventually(t, "its place is given back", func() bool { return l.places.InUse() == 0 })
	})
}

func TestAConnectionAtRestHoldsNoSharedMemory(t *testing.T) {
	eachEncrypted(t, func(t *testing.T, _ identity, serve serveFunc) {
		l, to := serve(&Server{Handler: newEcho()}, anyPort())
		c := newClient(t)
		for range 50 {
			if err := exchange(t, c, to, "a"); err != nil {
				t.Fatal(err)
			}
		}
		if held := l.shares.ClientBytes.InUse(); held > 3*granule { // the last stream may not have ended
			t.Errorf("it holds %d bytes", held)
		}
		eventually(t, "it holds nothing", func() bool { return l.shares.ClientBytes.InUse() == 0 && l.places.InUse() == 1 })
	})
}

func TestAClientCannotKeepReplacingItsQUICHandshakes(t *testing.T) {
	l := started(t)((&Server{Handler: newEcho(), TLS: newIdentity().config, MaxConnections: 2}).ListenDoQ(anyPort()))
	for i := range 4 {
		refusal, refused := errors.AsType[*quic.TransportError](stallQUIC(t, greedy, l))
		if refused != (i == 3) {
			t.Errorf("handshake %d: %v", i, refusal)
		}
	}
	if _, err := dialQUICFrom(t, "127.0.1.2", l, anyCertificate(alpnDoQ)); err != nil {
		t.Errorf("its neighbour: %v", err)
	}
}

func TestAbandonedHandshakesAreBoundedByPrefixAndInAll(t *testing.T) {
	g := &quicGate{abandoned: map[netip.Prefix]int{}}
	client := func(prefix, host int) share.Client {
		return share.Client{Addr: netip.AddrFrom4([4]byte{10, 0, byte(prefix), byte(host)})}
	}
	ctx, end := context.WithCancel(t.Context())
	for prefix := range 20 {
		for host := range 100 {
			if !g.mustWait(client(prefix, host)) {
				g.abandon(ctx, client(prefix, host))
			}
		}
	}
	if all, first := g.abandoned[netip.Prefix{}], g.abandoned[client(0, 0).Prefix()]; all != maxAbandoned || first != maxAbandonedInPrefix {
		t.Errorf("%d in all, and %d in one prefix", all, first)
	}
	end()
	eventually(t, "they are forgotten", func() bool {
		g.mu.Lock()
		defer g.mu.Unlock()
		return len(g.abandoned) == 0
	})
}

func TestOnlyTheFirstQUICConnectionsGetManyStreams(t *testing.T) {
	l := started(t)((&Server{Handler: newEcho(), TLS: newIdentity().config}).ListenDoQ(anyPort()))
	for range wideConnections - 1 {
		l.admit(share.Client{}, func() {}, l.places)
	}
	for _, want := range []int{MaxInFlight, fewStreams} {
		conn, opened := must(dialQUICFrom(t, quiet, l, anyCertificate(alpnDoQ))), 0
		for _, err := conn.OpenStream(); err == nil; _, err = conn.OpenStream() {
			opened++
		}
		if opened != want {
			t.Errorf("got %d streams, want %d", opened, want)
		}
	}
}
