package transport

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/rootward/rootward/wire"
)

// narrowHop relays one client's datagrams, and drops those that would not fit an IPv6 packet of 1280 bytes.
func narrowHop(t *testing.T, server netip.AddrPort) netip.AddrPort {
	const room = 1280 - 40 - 8
	hop := must(net.ListenUDP("udp4", net.UDPAddrFromAddrPort(anyPort())))
	t.Cleanup(func() { hop.Close() })
	go func() {
		var client netip.AddrPort
		buf := make([]byte, 2048)
		for {
			n, from, err := hop.ReadFromUDPAddrPort(buf)
			if err != nil {
				return
			}
			to := client
			if from != server {
				client, to = from, server
			}
			if n <= room {
				_, _ = hop.WriteToUDPAddrPort(buf[:n], to)
			}
		}
	}()
	return addrPortOf(hop.LocalAddr())
}

func TestQUICCrossesANarrowHop(t *testing.T) {
	eachEncrypted(t, func(t *testing.T, _ identity, serve serveFunc) {
		_, to := serve(&Server{Handler: newEcho()}, anyPort())
		if to.Protocol == wire.DoQ || to.HTTP3 {
			to.Addr = narrowHop(t, to.Addr)
		}
		c := newClient(t)
		for i := range 50 { // the listener probes for a larger size meanwhile
			if err := exchange(t, c, to, fmt.Sprint("n", i)); err != nil {
				t.Fatal(err)
			}
		}
	})
}

// oldWeb is a DoH server that speaks only HTTP/1.1. It holds each query until it is released.
type oldWeb struct {
	*httptest.Server
	to               Target
	opened           atomic.Int32
	holding, release chan struct{}
}

func newOldWeb(t *testing.T, alpn []string) *oldWeb {
	id := newIdentity()
	w := &oldWeb{holding: make(chan struct{}, 1000), release: make(chan struct{})}
	w.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
		query := must(io.ReadAll(r.Body))
		w.holding <- struct{}{}
		select {
		case <-w.release:
		case <-r.Context().Done():
		}
		out.Header().Set("Content-Type", typeMessage)
		_, _ = out.Write(replyTo(query))
	}))
	w.TLS = &tls.Config{Certificates: id.config.Certificates, NextProtos: alpn}
	w.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			w.opened.Add(1)
		}
	}
	w.StartTLS()
	t.Cleanup(w.Close)
	w.to = Target{Protocol: wire.DoH, Addr: addrPortOf(w.Listener.Addr()), Trust: Trust{Roots: id.roots}}
	return w
}

// ask sends queries at once, and returns what waits for their replies.
func (w *oldWeb) ask(t *testing.T, c *Client, queries int) (wait func()) {
	var all sync.WaitGroup
	for i := range queries {
		all.Go(func() {
			if err := exchange(t, c, w.to, fmt.Sprint("n", i)); err != nil {
				t.Error(err)
			}
		})
	}
	return all.Wait
}

func (w *oldWeb) awaitHeld(t *testing.T, queries int) {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	for i := range queries {
		select {
		case <-w.holding:
		case <-ctx.Done():
			t.Errorf("the server has %d queries, not %d", i, queries)
			return
		}
	}
}

func TestHTTP1QueriesShareABoundedPool(t *testing.T) {
	for _, alpn := range [][]string{{alpnHTTP1}, {}} {
		w, c := newOldWeb(t, alpn), newClient(t)
		wait := w.ask(t, c, 3*maxHTTP1Connections)
		w.awaitHeld(t, maxHTTP1Connections)
		close(w.release)
		wait()
		if w.opened.Load() != maxHTTP1Connections {
			t.Errorf("%d connections were opened", w.opened.Load())
		}
		w.CloseClientConnections()
		w.ask(t, c, 5)()
	}
}

func TestHTTP1QueriesMoveToNewConnections(t *testing.T) {
	w, c := newOldWeb(t, nil), newClient(t)
	wait := w.ask(t, c, 4)
	w.awaitHeld(t, 4)
	c.NetworkChanged()
	w.awaitHeld(t, 4)
	close(w.release)
	wait()
}

func needManyLoopbackAddresses(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has all of 127.0.0.0/8")
	}
}

func checkSourceIsFollowed(t *testing.T, h *echo, to Target) {
	c := newClient(t)
	for _, source := range []string{"127.0.0.7", "127.0.0.8"} {
		c.SetSources([]netip.Addr{netip.IPv6Loopback(), netip.MustParseAddr(source)})
		if err := exchange(t, c, to, "a"); err != nil {
			t.Fatal(to, err)
		}
		if from := h.last.Load().Client.Addr(); from.String() != source {
			t.Errorf("%s: the query came from %s, not %s", to, from, source)
		}
	}
}

func TestEveryProtocolLeavesFromTheSource(t *testing.T) {
	needManyLoopbackAddresses(t)
	h := newEcho()
	addr := started(t)((&Server{Handler: h}).ListenDo53(anyPort())).Addr()
	checkSourceIsFollowed(t, h, Target{Protocol: wire.UDP, Addr: addr})
	checkSourceIsFollowed(t, h, Target{Protocol: wire.TCP, Addr: addr})
	eachEncrypted(t, func(t *testing.T, _ identity, serve serveFunc) {
		h := newEcho()
		_, to := serve(&Server{Handler: h}, anyPort())
		checkSourceIsFollowed(t, h, to)
	})
}

func TestSourcesAreAllUsedAndPortsStayFresh(t *testing.T) {
	needManyLoopbackAddresses(t)
	const queries = 200
	h, c := newEcho(), newClient(t)
	to := Target{Addr: started(t)((&Server{Handler: h}).ListenDo53(anyPort())).Addr()}
	first, second := netip.MustParseAddr("127.0.0.7"), netip.MustParseAddr("127.0.0.8")
	c.SetSources([]netip.Addr{first, second})
	addrs, ports := map[netip.Addr]bool{}, map[uint16]bool{}
	for range queries {
		if err := exchange(t, c, to, "a"); err != nil {
			t.Fatal(err)
		}
		addrs[h.last.Load().Client.Addr()] = true
		ports[h.last.Load().Client.Port()] = true
	}
	if len(addrs) != 2 || !addrs[first] || !addrs[second] || len(ports) < queries*9/10 {
		t.Errorf("the queries came from %v, and from %d ports", addrs, len(ports))
	}
}
