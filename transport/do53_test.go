package transport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/miekg/dns"
	"go.uber.org/goleak"

	"github.com/rootward/rootward/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience only ends a test that has already failed.
const patience = 10 * time.Second

func anyPort() netip.AddrPort { return netip.MustParseAddrPort("127.0.0.1:0") }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func query(name string) []byte {
	return (&wire.Message{ID: 77, Question: wire.Question{Name: wire.MustName(name), Type: wire.TypeA}}).Append(nil)
}

func nameIn(msg []byte) string { return must(wire.Parse(msg)).Question.Name.String() }

// echo answers at once, but holds names under "slow." until it is released.
type echo struct {
	holding, release chan struct{}
	last             atomic.Pointer[Request]
}

func newEcho() *echo { return &echo{holding: make(chan struct{}, 1000), release: make(chan struct{})} }

func replyTo(query []byte) []byte {
	m := must(wire.Parse(query))
	m.Flags = wire.QR
	m.Answer = []wire.RRset{wire.NewRRset(m.Question.Name, wire.TypeA, 42, []byte{192, 0, 2, 1})}
	return m.Append(nil)
}

func (e *echo) Handle(dst []byte, req *Request) ([]byte, Pending) {
	m, err := wire.Parse(req.Query)
	if err != nil || m.Question.Name == "" {
		return dst, nil
	}
	e.last.Store(&Request{Client: req.Client, Protocol: req.Protocol, Query: append([]byte(nil), req.Query...)})
	reply := replyTo(req.Query)
	if !m.Question.Name.Within(wire.MustName("slow")) {
		return append(dst, reply...), nil
	}
	return dst, func(ctx context.Context) []byte {
		e.holding <- struct{}{}
		select {
		case <-e.release:
		case <-ctx.Done():
		}
		return reply
	}
}

func started(t *testing.T) func(*Listener, error) *Listener {
	return func(l *Listener, err error) *Listener {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(l.Close)
		return l
	}
}

func dial(t *testing.T, network string, addr netip.AddrPort) *dns.Conn {
	conn := must(dns.Dial(network, addr.String()))
	_ = conn.SetDeadline(time.Now().Add(patience))
	t.Cleanup(func() { conn.Close() })
	return conn
}

func send(conn *dns.Conn, name string) { must(conn.Write(query(name))) }

func receive(t *testing.T, conn *dns.Conn, want string) {
	t.Helper()
	if m, err := conn.ReadMsg(); err != nil || m.Question[0].Name != want {
		t.Fatalf("want the reply for %s, got %v, %v", want, m, err)
	}
}

func wantClosed(t *testing.T, conn net.Conn) {
	t.Helper()
	if _, err := io.Copy(io.Discard, conn); err != nil && !errors.Is(err, syscall.ECONNRESET) {
		t.Fatalf("the connection was not closed: %v", err)
	}
}

func newClient(t *testing.T) *Client {
	c := new(Client)
	t.Cleanup(c.CloseConnections)
	return c
}

func exchange(t *testing.T, c *Client, to Target, name string) error {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	reply, err := c.Exchange(ctx, to, query(name))
	if err == nil && !wire.Answers(reply, query(name)) {
		return fmt.Errorf("got the reply for %s", nameIn(reply))
	}
	return err
}

func TestRepliesComeOutOfOrder(t *testing.T) {
	for _, network := range []string{"udp", "tcp"} {
		h := newEcho()
		conn := dial(t, network, started(t)((&Server{Handler: h}).ListenDo53(anyPort())).Addr())
		send(conn, "slow")
		for i := range 300 {
			send(conn, fmt.Sprint("n", i))
			receive(t, conn, fmt.Sprintf("n%d.", i))
		}
		close(h.release)
		receive(t, conn, "slow.")
	}
}

func TestAWildcardSocketRepliesFromTheAddressAsked(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has all of 127/8")
	}
	for _, read := range []func(*Listener, *net.UDPConn){(*Listener).readUDP, (*Listener).readSingly} {
		h, socket := newEcho(), must(listenOneUDP(netip.MustParseAddrPort("0.0.0.0:0")))[0]
		close(h.release)
		l := started(t)((&Server{Handler: h}).newListener(socket.LocalAddr()), nil)
		l.serveUDP(socket, read)
		conn := dial(t, "udp", netip.AddrPortFrom(netip.MustParseAddr("127.0.0.9"), l.Addr().Port()))
		for _, name := range []string{"fast.", "slow."} {
			send(conn, name)
			receive(t, conn, name)
		}
	}
}

func TestQueriesSplitAndJoinedAnyhow(t *testing.T) {
	conn := dial(t, "tcp", started(t)((&Server{Handler: newEcho()}).ListenDo53(anyPort())).Addr())
	stream := append(append(frame(query("a")), frame(nil)...), frame(query("b"))...)
	for _, b := range stream {
		must(conn.Conn.Write([]byte{b}))
	}
	must(conn.Conn.Write(stream))
	_ = conn.Conn.(*net.TCPConn).CloseWrite()
	for _, name := range []string{"a.", "b.", "a.", "b."} {
		receive(t, conn, name)
	}
}

func TestIdleClientsCannotLockOthersOut(t *testing.T) {
	l := started(t)((&Server{Handler: newEcho(), MaxConnections: 10}).ListenDo53(anyPort()))
	busy, first := dial(t, "tcp", l.Addr()), dial(t, "tcp", l.Addr())
	for range 50 {
		fresh := dial(t, "tcp", l.Addr())
		for _, conn := range []*dns.Conn{fresh, busy} {
			send(conn, "a")
			receive(t, conn, "a.")
		}
	}
	wantClosed(t, first.Conn)
}

func TestSlowAndOversizedQueriesAreCutOff(t *testing.T) {
	l := started(t)((&Server{Handler: newEcho(), IdleTimeout: 50 * time.Millisecond}).ListenDo53(anyPort()))
	for _, start := range [][]byte{nil, {0, 30, 1}, {0xFF, 0xFF}} {
		conn := dial(t, "tcp", l.Addr())
		must(conn.Conn.Write(start))
		wantClosed(t, conn.Conn)
	}
}

func TestShutdownDeliversWhatIsOwed(t *testing.T) {
	h := newEcho()
	l := must((&Server{Handler: h}).ListenDo53(anyPort()))
	conns := []*dns.Conn{dial(t, "udp", l.Addr()), dial(t, "tcp", l.Addr())}
	for _, conn := range conns {
		send(conn, "slow")
		<-h.holding
	}
	context.AfterFunc(l.draining, func() { close(h.release) })
	l.Shutdown(t.Context())
	for _, conn := range conns {
		receive(t, conn, "slow.")
	}
}

func TestABusyPortIsRefused(t *testing.T) {
	s := &Server{Handler: newEcho()}
	socket := must(listenOneUDP(anyPort()))[0]
	defer socket.Close()
	for _, addr := range []netip.AddrPort{started(t)(s.ListenDo53(anyPort())).Addr(), addrPortOf(socket.LocalAddr())} {
		if _, err := s.ListenDo53(addr); !errors.Is(err, syscall.EADDRINUSE) {
			t.Errorf("got %v", err)
		}
	}
}

// starved fails to accept while it has failures left, as a process without descriptors does.
type starved struct {
	net.Listener
	failures atomic.Int32
}

func (s *starved) Accept() (net.Conn, error) {
	if s.failures.Add(-1) >= 0 {
		return nil, syscall.EMFILE
	}
	return s.Listener.Accept()
}

func TestAcceptingSurvivesAShortageOfDescriptors(t *testing.T) {
	stream := &starved{Listener: must(listenTCP(anyPort()))}
	stream.failures.Store(3)
	conn := dial(t, "tcp", started(t)((&Server{Handler: newEcho()}).ServeDo53(stream), nil).Addr())
	send(conn, "a")
	receive(t, conn, "a.")
}

func TestTheUDPClientIgnoresForgeriesAndVariesItsPort(t *testing.T) {
	server, stranger := must(listenOneUDP(anyPort()))[0], must(listenOneUDP(anyPort()))[0]
	defer server.Close()
	defer stranger.Close()
	ports, done := map[uint16]bool{}, make(chan struct{})
	go func() {
		defer close(done)
		for range 20 {
			buf := make([]byte, 512)
			n, from, _ := server.ReadFromUDPAddrPort(buf)
			ports[from.Port()] = true
			reply, wrongID, forged := replyTo(buf[:n]), replyTo(buf[:n]), replyTo(buf[:n])
			wrongID[0]++
			wrongID[len(reply)-1], forged[len(reply)-1] = 66, 66
			must(stranger.WriteToUDPAddrPort(forged, from))
			for _, msg := range [][]byte{{1}, wrongID, replyTo(query("other")), buf[:n], reply} {
				must(server.WriteToUDPAddrPort(msg, from))
			}
		}
	}()
	var client Client
	defer client.CloseConnections()
	for range 20 {
		if got, err := client.Exchange(t.Context(), Target{Addr: addrPortOf(server.LocalAddr())}, query("a")); string(got) != string(replyTo(query("a"))) {
			t.Errorf("got %x, %v", got, err)
		}
	}
	<-done
	if len(ports) < 15 {
		t.Errorf("20 queries used %d ports", len(ports))
	}
}

func TestWhatOneServerLeavesBehindAnswersNoLaterQuery(t *testing.T) {
	server := must(listenOneUDP(anyPort()))[0]
	defer server.Close()
	go func() {
		for buf := make([]byte, 512); ; {
			n, from, err := server.ReadFromUDPAddrPort(buf)
			if err != nil {
				return
			}
			planted := replyTo(query("victim"))
			planted[len(planted)-1] = 66
			for _, msg := range [][]byte{replyTo(buf[:n]), planted} {
				_, _ = server.WriteToUDPAddrPort(msg, from) // the test may be over
			}
		}
	}()
	var client Client
	defer client.CloseConnections()
	for range 200 {
		for _, name := range []string{"bait", "victim"} {
			got, err := client.Exchange(t.Context(), Target{Addr: addrPortOf(server.LocalAddr())}, query(name))
			if string(got) != string(replyTo(query(name))) {
				t.Fatalf("got %x, %v", got, err)
			}
		}
	}
}

func TestTheTCPClientPipelinesOnOneConnection(t *testing.T) {
	h, c := newEcho(), newClient(t)
	l := started(t)((&Server{Handler: h, MaxConnections: 1}).ListenDo53(anyPort()))
	var all sync.WaitGroup
	for i := range 50 {
		all.Go(func() {
			if err := exchange(t, c, Target{Protocol: wire.TCP, Addr: l.Addr()}, fmt.Sprintf("n%d.slow", i)); err != nil {
				t.Error(err)
			}
		})
		<-h.holding
	}
	close(h.release)
	all.Wait()
}
