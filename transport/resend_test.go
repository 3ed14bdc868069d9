package transport

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"testing"

	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// serveStreams runs serve on each connection to a new loopback port, and then closes the connection.
func serveStreams(t *testing.T, serve func(net.Conn)) Target {
	l := must(net.ListenTCP("tcp", net.TCPAddrFromAddrPort(anyPort())))
	t.Cleanup(func() { _ = l.Close() })
	go func() {
		for {
			conn, err := l.Accept()
			if err != nil {
				return
			}
			go func() {
				defer conn.Close()
				serve(conn)
			}()
		}
	}()
	return Target{Protocol: wire.TCP, Addr: netip.MustParseAddrPort(l.Addr().String())}
}

func answerQueries(conn net.Conn, n int) {
	in := bufio.NewReader(conn)
	for range n {
		if query, err := readFrame(in, wire.MaxMessageLen); err == nil {
			_, _ = conn.Write(frame(replyTo(query)))
		}
	}
}

func TestUnansweredQueriesAreSentAgain(t *testing.T) {
	goDeaf := func(conn net.Conn) { _, _ = io.Copy(io.Discard, conn) }
	for name, serve := range map[string]func(net.Conn){
		"closes after one reply":    func(conn net.Conn) { answerQueries(conn, 1) },
		"closes after three":        func(conn net.Conn) { answerQueries(conn, 3) },
		"goes deaf after one reply": func(conn net.Conn) { answerQueries(conn, 1); goDeaf(conn) },
	} {
		t.Run(name, func(t *testing.T) {
			to, c := serveStreams(t, serve), newClient(t)
			var all sync.WaitGroup
			for i := range 30 {
				all.Go(func() {
					if err := exchange(t, c, to, fmt.Sprint("n", i)); err != nil {
						t.Error(err)
					}
				})
			}
			all.Wait()
			if err := exchange(t, c, to, "afterwards"); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestAReplyOnTheFirstConnectionCountsAfterAResend(t *testing.T) {
	var first sync.Once
	resent := make(chan struct{})
	to := serveStreams(t, func(conn net.Conn) {
		isFirst := false
		first.Do(func() { isFirst = true })
		if isFirst {
			answerQueries(conn, 1)
			<-resent
			answerQueries(conn, 1)
		} else {
			close(resent)
		}
		_, _ = io.Copy(io.Discard, conn)
	})
	c := newClient(t)
	for _, name := range []string{"quick", "late"} {
		if err := exchange(t, c, to, name); err != nil {
			t.Error(name, err)
		}
	}
}

func TestICMPIsToldFromAMissingRoute(t *testing.T) {
	socket := must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(anyPort())))
	closed := netip.MustParseAddrPort(socket.LocalAddr().String())
	_ = socket.Close()
	for _, errno := range []syscall.Errno{syscall.ENETUNREACH, syscall.EHOSTUNREACH, syscall.EACCES} {
		for _, err := range []error{
			&net.OpError{Op: "read", Net: "udp", Err: errno},
			explainDial(&net.OpError{Op: "dial", Net: "tcp", Err: errno}, closed),
		} {
			if !IsProhibited(err) || IsNoRoute(err) {
				t.Errorf("%v: want prohibited, and a route", err)
			}
		}
	}
	if err := (&net.OpError{Op: "dial", Net: "udp", Err: syscall.ENETUNREACH}); IsProhibited(err) || !IsNoRoute(err) {
		t.Errorf("%v: want no route", err)
	}
}

func TestOneServerCannotFillThePool(t *testing.T) {
	p := pool{places: share.New(share.Config{OpenFiles: 4096}).ServerConnections}
	defer p.closeAll()
	stuck := func(ctx context.Context, _ Target) (link, error) { <-ctx.Done(); return nil, ctx.Err() }
	gone, cancel := context.WithCancel(t.Context())
	cancel()
	for i := range 2 * MaxPooled {
		_, _ = p.acquirePrivate(gone, Target{Name: fmt.Sprint(i / 100)}, stuck)
	}
	if len(p.entries) != 6*maxPrivatePerTarget {
		t.Errorf("six servers have %d connections", len(p.entries))
	}
}
