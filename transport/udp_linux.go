package transport

import (
	"bytes"
	"context"
	"encoding/binary"
	"net"
	"net/netip"
	"runtime"
	"strconv"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/rootward/rootward/wire"
)

const (
	batchSize  = 64
	maxReaders = 32
)

// listenUDPGroup opens one socket for each core, among which the kernel spreads clients.
func listenUDPGroup(addr netip.AddrPort) ([]*net.UDPConn, error) {
	// An exclusive bind first, or we would silently share the port with another program.
	alone, err := listenOneUDP(addr)
	readers := min(runtime.GOMAXPROCS(0), maxReaders)
	if err != nil || readers == 1 {
		return alone, err
	}
	addr = netip.AddrPortFrom(addr.Addr(), addrPortOf(alone[0].LocalAddr()).Port())
	closeAll(alone)
	config := net.ListenConfig{Control: reusePort}
	var group []*net.UDPConn
	for range readers {
		socket, err := config.ListenPacket(context.Background(), network("udp", addr), addr.String())
		if err != nil {
			closeAll(group)
			return nil, listenError("UDP", addr, err)
		}
		group = append(group, socket.(*net.UDPConn))
	}
	return group, nil
}

func reusePort(_, _ string, raw syscall.RawConn) error {
	var optionErr error
	err := raw.Control(func(fd uintptr) {
		optionErr = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEPORT, 1)
	})
	if err != nil {
		return err
	}
	return optionErr
}

// mmsghdr is the kernel's struct of that name.
type mmsghdr struct {
	unix.Msghdr
	length uint32
}

// datagram is the memory of one query and its reply.
type datagram struct {
	control       [controlLen / 8]uint64 // aligned for a Cmsghdr
	peer          unix.RawSockaddrInet6
	inVec, outVec unix.Iovec
	in, out       [MaxQueryLen]byte
}

// batch reads and answers many datagrams with two system calls and no allocation.
type batch struct {
	slots        *[batchSize]datagram
	in, out      [batchSize]mmsghdr
	received     int
	queued, sent int
	errno        syscall.Errno
	proxies      proxySet
}

func (l *Listener) readUDP(socket *net.UDPConn) {
	raw, err := socket.SyscallConn()
	if err != nil {
		return
	}
	b := &batch{slots: new([batchSize]datagram), received: batchSize}
	receive, send := b.receive, b.send
	req := Request{Protocol: wire.UDP, Lane: l.lanes.Add(1)}
	req.Local = addrPortOf(socket.LocalAddr())
	late := &outbox{sender: newSender(socket), running: &l.running}
	for {
		b.rearm()
		if err := raw.Read(receive); err != nil {
			return
		}
		if b.errno == unix.ENOSYS || b.errno == unix.EPERM { // a sandbox without recvmmsg
			l.readSingly(socket)
			return
		}
		req.Time = l.server.now()
		b.proxies = l.proxies()
		for i := range b.received {
			b.answer(l, late, i, &req)
		}
		_ = raw.Write(send) // fails only once the socket is closed
	}
}

// rearm resets the headers that the last call filled.
func (b *batch) rearm() {
	for i := range b.received {
		d, h := &b.slots[i], &b.in[i]
		d.inVec.Base = &d.in[0]
		d.inVec.SetLen(len(d.in))
		h.Name = (*byte)(unsafe.Pointer(&d.peer))
		h.Namelen = unix.SizeofSockaddrInet6
		h.Iov = &d.inVec
		h.Control = (*byte)(unsafe.Pointer(&d.control))
		h.SetIovlen(1)
		h.SetControllen(controlLen)
	}
	b.received = 0
	b.queued = 0
	b.sent = 0
}

// The socket never blocks, so receive and send need not tell the scheduler about their system calls.
func (b *batch) receive(fd uintptr) (done bool) {
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, fd, uintptr(unsafe.Pointer(&b.in)), batchSize, 0, 0, 0)
	b.errno = errno
	if errno == 0 {
		b.received = int(n)
	}
	return errno != unix.EAGAIN
}

func (b *batch) send(fd uintptr) (done bool) {
	for b.sent < b.queued {
		next := unsafe.Pointer(&b.out[b.sent])
		n, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, fd, uintptr(next), uintptr(b.queued-b.sent), 0, 0, 0)
		if errno == 0 {
			b.sent += int(n)
		} else {
			b.sent++ // dropped, even for want of room: to wait would keep every other client waiting
		}
	}
	return true
}

func (b *batch) answer(l *Listener, late *outbox, i int, req *Request) {
	d, in := &b.slots[i], &b.in[i]
	peer := addrPortOfRaw(&d.peer)
	req.Query = d.in[:in.length]
	req.Client = unmap(peer)
	if in.Controllen > 0 { // the socket is on a wildcard address
		req.Local = netip.AddrPortFrom(d.destination(), req.Local.Port())
	}
	source := d.replySource(int(in.Controllen))
	reply, later := l.handleDatagram(d.out[:0], req, b.proxies)
	if later != nil {
		l.replyLater(late, later, peer, bytes.Clone(source))
	} else if len(reply) > 0 {
		d.outVec.Base = &reply[0]
		d.outVec.SetLen(len(reply))
		out := &b.out[b.queued]
		out.Msghdr = in.Msghdr
		out.Iov = &d.outVec
		out.Flags = 0
		b.queued++
	}
}

func addrPortOfRaw(sa *unix.RawSockaddrInet6) netip.AddrPort {
	port := binary.BigEndian.Uint16((*[2]byte)(unsafe.Pointer(&sa.Port))[:])
	if sa.Family == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4((*unix.RawSockaddrInet4)(unsafe.Pointer(sa)).Addr), port)
	}
	addr := netip.AddrFrom16(sa.Addr)
	if sa.Scope_id != 0 {
		addr = addr.WithZone(strconv.Itoa(int(sa.Scope_id)))
	}
	return netip.AddrPortFrom(addr, port)
}

// replySource edits the received packet info in place into the one to send.
func (d *datagram) replySource(length int) []byte {
	control := (*[controlLen]byte)(unsafe.Pointer(&d.control))[:length]
	header := (*unix.Cmsghdr)(unsafe.Pointer(&d.control))
	if length > 0 && header.Level == unix.IPPROTO_IP {
		info := (*unix.Inet4Pktinfo)(unsafe.Pointer(&control[unix.CmsgLen(0)]))
		info.Ifindex = 0 // let routing choose the way out
	}
	return control
}
