package transport

import (
	"context"
	"net"
	"net/netip"
	"os/exec"
	"runtime"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func shell(t *testing.T, script string) {
	t.Helper()
	if out, err := exec.Command("sh", "-ec", script).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v: %s", script, err, out)
	}
}

// ownLAN moves the test's thread, which ends with it, to a network on which nobody answers for 10.9.0.0/24.
func ownLAN(t *testing.T) {
	if _, err := exec.LookPath("ip"); err != nil {
		t.Skip(err)
	}
	runtime.LockOSThread()
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		t.Skipf("no network namespace: %v", err)
	}
	shell(t, `ip link set lo up; ip link add v0 type veth peer name v1; ip addr add 10.9.0.1/24 dev v0
		ip link set v0 up; ip link set v1 up; ip ntable change name arp_cache dev v0 retrans 60000`)
}

const vanishedQueries = 400 // their replies outsize a default send buffer

// afterAClientVanished returns a socket that holds the queries of a client that has since left.
func afterAClientVanished(t *testing.T) *net.UDPConn {
	ownLAN(t)
	socket := must(listenOneUDP(netip.MustParseAddrPort("10.9.0.1:53")))[0]
	_ = socket.SetReadBuffer(receiveBuffer)
	shell(t, "ip addr add 10.9.0.2/32 dev lo")
	client := must(net.DialUDP("udp", &net.UDPAddr{IP: net.IP{10, 9, 0, 2}}, socket.LocalAddr().(*net.UDPAddr)))
	defer client.Close()
	for range vanishedQueries {
		must(client.Write(query("gone")))
	}
	shell(t, "ip addr del 10.9.0.2/32 dev lo")
	return socket
}

// eachUDPPath runs a test for each way that a reply is sent.
func eachUDPPath(t *testing.T, test func(*testing.T, func(*Listener, *net.UDPConn), Handler)) {
	late := HandlerFunc(func(_ context.Context, req *Request) []byte { return replyTo(req.Query) })
	t.Run("batch", func(t *testing.T) { test(t, (*Listener).readUDP, newEcho()) })
	t.Run("portable", func(t *testing.T) { test(t, (*Listener).readSingly, newEcho()) })
	t.Run("late", func(t *testing.T) { test(t, (*Listener).readUDP, late) })
}

func TestAVanishedClientCostsOthersNoReply(t *testing.T) {
	eachUDPPath(t, func(t *testing.T, read func(*Listener, *net.UDPConn), h Handler) {
		socket := afterAClientVanished(t)
		l := started(t)((&Server{Handler: h}).newListener(socket.LocalAddr()), nil)
		l.serveUDP(socket, read)
		conn := dial(t, "udp", l.Addr())
		for range 20 {
			send(conn, "here")
			receive(t, conn, "here.")
		}
	})
}

// tally reports each query that is read.
type tally struct {
	handler Handler
	read    chan struct{}
}

func (c tally) Handle(dst []byte, req *Request) ([]byte, Pending) {
	c.read <- struct{}{}
	return c.handler.Handle(dst, req)
}

func TestNoReplyWaitsForRoom(t *testing.T) {
	eachUDPPath(t, func(t *testing.T, read func(*Listener, *net.UDPConn), h Handler) {
		socket, counted := afterAClientVanished(t), tally{h, make(chan struct{}, vanishedQueries)}
		defer socket.Close()
		l := (&Server{Handler: counted}).newListener(socket.LocalAddr())
		l.serveUDP(socket, func(l *Listener, socket *net.UDPConn) {
			_ = socket.SetWriteBuffer(1)
			read(l, socket)
		})
		done := make(chan struct{})
		go func() {
			for range vanishedQueries {
				<-counted.read
			}
			l.Shutdown(context.Background()) // waits for the late replies
			close(done)
		}()
		select {
		case <-done:
		case <-time.After(patience):
			t.Error("a reply is waiting")
		}
	})
}

func TestALinkLocalClientIsAnswered(t *testing.T) {
	eachUDPPath(t, func(t *testing.T, read func(*Listener, *net.UDPConn), h Handler) {
		ownLAN(t)
		shell(t, "ip addr add fe80::1/64 dev lo nodad")
		// The kernel adds its route a moment later.
		shell(t, `timeout 10 sh -c "until ip -6 route show table local | grep -q fe80::1; do sleep 0.01; done"`)
		socket := must(listenOneUDP(netip.MustParseAddrPort("[::]:53")))[0]
		started(t)((&Server{Handler: h}).newListener(socket.LocalAddr()), nil).serveUDP(socket, read)
		conn := dial(t, "udp", netip.MustParseAddrPort("[fe80::1%lo]:53"))
		send(conn, "a")
		receive(t, conn, "a.")
	})
}

func TestRepliesIgnoreThePathMTU(t *testing.T) {
	socket := must(listenOneUDP(anyPort()))[0]
	started(t)((&Server{Handler: newEcho()}).ServeDo53(nil, socket), nil)
	var mode int
	_ = must(socket.SyscallConn()).Control(func(fd uintptr) {
		mode = must(unix.GetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_MTU_DISCOVER))
	})
	if mode != unix.IP_PMTUDISC_OMIT {
		t.Errorf("IP_MTU_DISCOVER is %d", mode)
	}
}

func TestSendingAReplyDoesNotAllocate(t *testing.T) {
	socket := must(listenOneUDP(anyPort()))[0]
	defer socket.Close()
	s, reply := newSender(socket), udpReply{message: query("a"), to: addrPortOf(socket.LocalAddr())}
	if allocs := testing.AllocsPerRun(20, func() { s.send(reply) }); allocs > 0 {
		t.Errorf("%v allocations", allocs)
	}
}
