package transport

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"
	"github.com/quic-go/quic-go"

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

func TestEveryProtocolClosesAnIdleConnection(t *testing.T) {
	eachEncrypted(t, func(t *testing.T, _ identity, serve serveFunc) {
		l, to := serve(&Server{Handler: newEcho(), IdleTimeout: time.Second}, anyPort())
		if err := exchange(t, newClient(t), to, "a"); err != nil {
			t.Fatal(err)
		}
		eventually(t, "its place is given back", func() bool { return l.places.InUse() == 0 })
	})
}

func TestAConnectionAtRestIsChargedNothingForItsQueries(t *testing.T) {
	eachEncrypted(t, func(t *testing.T, _ identity, serve serveFunc) {
		l, to := serve(&Server{Handler: newEcho()}, anyPort())
		c := newClient(t)
		for range 50 {
			if err := exchange(t, c, to, "a"); err != nil {
				t.Fatal(err)
			}
		}
		atRest := 0
		if to.Protocol == wire.DoQ || to.HTTP3 {
			atRest = connectionCost - allowance
		}
		eventually(t, "it holds no more", func() bool {
			runtime.GC() // which shows that QUIC's replies were taken
			return l.shares.ClientBytes.InUse() == atRest && l.places.InUse() == 1
		})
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

func TestUnreadRepliesAreChargedUpToWhatAClientCanHold(t *testing.T) {
	l := new(Server).newListener(nil)
	u := unreadReplies{occupant: l.admit(share.Client{}, func() {}, l.places)}
	u.noteSize(firstPacketSize + 1000)
	u.noteSize(100)
	const each = answeredStreamCost + 1000
	for _, step := range []struct{ streams, bytes int }{
		{2, 2 * each}, {1000, MaxInFlight * each}, {-1002, 0}, {1, answeredStreamCost},
	} {
		u.count(step.streams)
		if got := u.occupant.bytes.Load(); got != int64(step.bytes) {
			t.Errorf("after %+d streams: %d bytes, want %d", step.streams, got, step.bytes)
		}
	}
}

func TestAConnectionForWhichThereIsNoRoomIsRefused(t *testing.T) {
	shares := share.New(share.Config{})
	shares.ClientConnections = shares.NewPool(share.ClientConnections, 0)
	l := started(t)((&Server{Handler: newEcho(), Shares: shares}).ListenDo53(anyPort()))
	for range 2 {
		wantClosed(t, dial(t, "tcp", l.Addr()).Conn)
	}
	if l.places.InUse() != 0 {
		t.Errorf("%d places are held", l.places.InUse())
	}
}

func TestAQUICHandshakeForWhichThereIsNoRoomIsRefused(t *testing.T) {
	noPlaces, noMemory := new(Server).newListener(nil), new(Server).newListener(nil)
	noPlaces.places = noPlaces.shares.NewPool(share.ClientConnections, 0)
	noMemory.shares.ClientBytes = noMemory.shares.NewPool(share.ClientBytes, 0)
	for _, l := range []*Listener{noPlaces, noMemory} {
		g := &quicGate{listener: l, abandoned: map[netip.Prefix]int{}}
		if _, err := g.admit(t.Context(), &quic.ClientInfo{AddrVerified: true}); !errors.Is(err, errNoRoom) || l.places.InUse() != 0 {
			t.Errorf("got %v, and %d places are held", err, l.places.InUse())
		}
	}
}

func TestAHandshakeIsChargedUntilItsFirstEnd(t *testing.T) {
	l := new(Server).newListener(nil)
	o := l.admit(share.Client{}, func() {}, l.places)
	o.beginHandshake()
	during := l.shares.ClientBytes.InUse()
	o.endHandshake()
	o.endHandshake()
	if during != handshakeCost-allowance || o.bytes.Load() != 0 {
		t.Errorf("%d bytes during it, and %d after", during, o.bytes.Load())
	}
}

func TestAConnectionThatHasGoneDisplacesNobody(t *testing.T) {
	l := new(Server).newListener(nil)
	stays, gone := l.admit(share.Client{}, func() {}, l.places), l.admit(share.Client{}, func() {}, l.places)
	stays.charge(allowance + l.shares.ClientBytes.Size())
	gone.leave()
	gone.charge(allowance + 1)
	if stays.gone.Load() {
		t.Error("it did")
	}
}
