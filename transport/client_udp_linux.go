package transport

import (
	"context"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/rootward/rootward/wire"
)

// maxSpareSockets bounds the idle sockets of both address families, however many files there are.
const maxSpareSockets = 256

// udpSockets saves opening a socket for each query. Linux takes the port
// away from a UDP socket that is disconnected, and draws a new one at random
// when it is connected again, so every query still has a port of its own.
// That holds too for a socket that was bound to a source address and port 0.
type udpSockets struct {
	maxSpare int

	mu    sync.Mutex
	spare [2][]*udpSocket // IPv4, IPv6
}

func (p *udpSockets) keepAtMost(spare int) { p.maxSpare = min(spare, maxSpareSockets) }

func familyIndex(addr netip.AddrPort) int {
	if addr.Addr().Is4() {
		return 0
	}
	return 1
}

// canTry is false of the unusual addresses that are left to package net.
func (*udpSockets) canTry(addr netip.AddrPort) bool {
	return addr.IsValid() && addr.Addr().Zone() == "" && !addr.Addr().Unmap().IsUnspecified()
}

func (p *udpSockets) exchange(
	ctx context.Context, source origin, addr netip.AddrPort, query []byte,
) ([]byte, error) {
	if !p.canTry(addr) {
		return exchangeUDP(ctx, source, unmap(addr), query)
	}
	s, err := p.begin(source, addr, query)
	if err != nil {
		return nil, err
	}
	return p.finish(ctx, s)
}

func (p *udpSockets) try(source origin, addr netip.AddrPort, query []byte, until time.Time) ([]byte, Rest, error) {
	s, err := p.begin(source, addr, query)
	if err != nil {
		return nil, nil, err
	}
	_ = s.conn.SetReadDeadline(until) // fails only on a closed socket, as await then does
	reply, err := s.await()
	switch {
	case err == nil:
		p.recycle(s)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, func(ctx context.Context) ([]byte, error) { return p.finish(ctx, s) }, nil
	default:
		_ = s.conn.Close()
	}
	return reply, nil, err
}

// begin returns a socket that will send the query when it is awaited.
func (p *udpSockets) begin(source origin, addr netip.AddrPort, query []byte) (*udpSocket, error) {
	s, err := p.take(source, unmap(addr))
	if err != nil {
		return nil, err
	}
	s.query = query
	s.sent = false
	s.errno = 0
	runtime.Gosched() // under load, queries then leave in runs, which costs the kernel far less
	return s, nil
}

// finish waits for the reply for as long as ctx lasts, and gives up the socket.
func (p *udpSockets) finish(ctx context.Context, s *udpSocket) ([]byte, error) {
	_ = s.conn.SetReadDeadline(time.Time{})
	stop := context.AfterFunc(ctx, s.interrupt)
	reply, err := s.await()
	interrupted := !stop()
	if interrupted || err != nil {
		_ = s.conn.Close()
	} else {
		p.recycle(s)
	}
	if err != nil && ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return reply, err
}

// take returns a socket connected to addr.
func (p *udpSockets) take(source origin, addr netip.AddrPort) (*udpSocket, error) {
	s := p.takeSpare(source, addr)
	if s == nil {
		return dialUDPSocket(source, addr)
	}
	connected := s.connect(addr)
	if !connected {
		_ = s.conn.Close()
		return dialUDPSocket(source, addr) // which says what is wrong
	}
	return s, nil
}

func (p *udpSockets) takeSpare(source origin, addr netip.AddrPort) *udpSocket {
	p.mu.Lock()
	defer p.mu.Unlock()
	spare := &p.spare[familyIndex(addr)]
	for i, s := range slices.Backward(*spare) {
		if s.source == source {
			*spare = slices.Delete(*spare, i, i+1)
			return s
		}
	}
	return nil
}

// recycle keeps s for another query if it is as good as new and there is room. Otherwise it closes s.
func (p *udpSockets) recycle(s *udpSocket) {
	s.query = nil
	reusable := s.source.link == "" && s.disconnect() // which would also untie it from its link
	if reusable {
		reusable = p.keep(s)
	}
	if !reusable {
		_ = s.conn.Close()
	}
}

func (p *udpSockets) keep(s *udpSocket) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.spare[0])+len(p.spare[1]) >= p.maxSpare {
		return false
	}
	spare := &p.spare[familyIndex(s.peer)]
	*spare = append(*spare, s)
	return true
}

func (p *udpSockets) closeAll() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, spare := range p.spare {
		for _, s := range spare {
			_ = s.conn.Close()
		}
		p.spare[i] = nil
	}
}

// udpSocket belongs to one exchange at a time. It never blocks, so its system calls bypass the scheduler.
type udpSocket struct {
	conn      *net.UDPConn
	raw       syscall.RawConn
	fd        uintptr
	source    origin
	peer      netip.AddrPort
	losesPort bool // the kernel has been seen to take the port away

	// These are made once, so that an exchange need not allocate them.
	interrupt func()
	step      func(uintptr) bool

	// The exchange under way:
	query, reply []byte
	sent         bool
	errno        syscall.Errno
	fragments    fragmentNotice
}

// datagramBuffers are borrowed for one read. At any moment most sockets are waiting, and need none.
var datagramBuffers = sync.Pool{New: func() any { return new([maxDatagram]byte) }}

func dialUDPSocket(source origin, addr netip.AddrPort) (*udpSocket, error) {
	conn, err := dialUDP(source, addr)
	if err != nil {
		return nil, err
	}
	s := &udpSocket{conn: conn, source: source, peer: addr, interrupt: func() { _ = conn.SetDeadline(longAgo()) }}
	s.step = s.sendThenReceive
	s.raw, _ = conn.SyscallConn() // these two fail only on a closed socket
	_ = s.raw.Control(func(fd uintptr) { s.fd = fd })
	askForFragmentNotices(s.fd, addr)
	return s, nil
}

func (s *udpSocket) connect(addr netip.AddrPort) bool {
	sa := unix.RawSockaddrInet6{Family: unix.AF_INET6, Addr: addr.Addr().As16()}
	if addr.Addr().Is4() {
		sa4 := (*unix.RawSockaddrInet4)(unsafe.Pointer(&sa))
		*sa4 = unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: addr.Addr().As4()}
	}
	binary.BigEndian.PutUint16((*[2]byte)(unsafe.Pointer(&sa.Port))[:], addr.Port())
	s.peer = addr
	return s.connectTo(&sa)
}

func (s *udpSocket) connectTo(sa *unix.RawSockaddrInet6) bool {
	_, _, errno := unix.RawSyscall(unix.SYS_CONNECT, s.fd, uintptr(unsafe.Pointer(sa)), unix.SizeofSockaddrInet6)
	return errno == 0
}

// disconnect reports whether the socket is as good as new: without a port, and with
// nothing waiting that the last server could have left for the next query.
func (s *udpSocket) disconnect() bool {
	disconnected := s.connectTo(&unix.RawSockaddrInet6{Family: unix.AF_UNSPEC})
	if !disconnected {
		return false
	}
	s.losesPort = s.losesPort || s.localPort() == 0
	_, _, errno := s.receive(make([]byte, 1))
	return s.losesPort && errno == unix.EAGAIN
}

func (s *udpSocket) localPort() int {
	sa, _ := unix.Getsockname(int(s.fd))
	switch sa := sa.(type) {
	case *unix.SockaddrInet4:
		return sa.Port
	case *unix.SockaddrInet6:
		return sa.Port
	}
	return -1
}

// await sends the query, unless that has been done, and waits for the reply until the socket's deadline.
func (s *udpSocket) await() ([]byte, error) {
	var err error
	for err == nil && s.errno == 0 && s.reply == nil { // each turn looks at the deadline
		err = s.raw.Read(s.step)
	}
	reply := s.reply
	s.reply = nil
	if s.errno == 0 {
		return reply, err
	}
	op := "read"
	if !s.sent {
		op = "write"
	}
	return nil, &net.OpError{Op: op, Net: "udp", Addr: net.UDPAddrFromAddrPort(s.peer), Err: s.errno}
}

// sendThenReceive sends from inside the wait for the reply, which saves a read that would find nothing.
func (s *udpSocket) sendThenReceive(fd uintptr) (done bool) {
	if !s.sent {
		start := unsafe.Pointer(&s.query[0])
		_, _, s.errno = unix.RawSyscall6(unix.SYS_SENDTO, fd, uintptr(start), uintptr(len(s.query)), 0, 0, 0)
		s.sent = s.errno == 0
		return !s.sent
	}
	buf := datagramBuffers.Get().(*[maxDatagram]byte)
	defer datagramBuffers.Put(buf)
	message, from, errno := s.receive(buf[:])
	switch {
	case errno == unix.EAGAIN:
		return false
	case errno != 0:
		s.errno = errno
	case from != s.peer || !wire.Answers(message, s.query):
	case s.fragments.showsPieces(message):
		s.reply = truncatedReply(s.query)
	default:
		s.reply = keepDatagram(message)
	}
	return true
}

func (s *udpSocket) receive(buf []byte) (message []byte, from netip.AddrPort, errno syscall.Errno) {
	var sa unix.RawSockaddrInet6
	into := unix.Iovec{Base: &buf[0]}
	into.SetLen(len(buf))
	msg := unix.Msghdr{Name: (*byte)(unsafe.Pointer(&sa)), Namelen: unix.SizeofSockaddrInet6, Iov: &into, Iovlen: 1}
	s.fragments.expect(&msg)
	n, _, errno := unix.RawSyscall(unix.SYS_RECVMSG, s.fd, uintptr(unsafe.Pointer(&msg)), 0)
	if errno != 0 {
		return nil, from, errno
	}
	return buf[:n], addrPortOfRaw(&sa), 0
}
