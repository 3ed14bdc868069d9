//go:build unix

package transport

import (
	"net"
	"net/netip"
	"strconv"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// sender sends single replies, and drops one that the socket has no room for. Package net would wait
// for room, holding a lock that the socket's reader needs for its own replies.
type sender struct {
	raw     syscall.RawConn
	sendNow func(fd uintptr) (done bool) // bound once, so that sending does not allocate

	mu    sync.Mutex
	reply udpReply
	to4   unix.SockaddrInet4
	to6   unix.SockaddrInet6
	zones map[string]uint32 // at most one for each interface
}

func newSender(socket *net.UDPConn) *sender {
	raw, _ := socket.SyscallConn() // fails only for a nil socket
	s := &sender{raw: raw, zones: map[string]uint32{}}
	s.sendNow = s.sendOn
	return s
}

func (s *sender) send(reply udpReply) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reply = reply
	_ = s.raw.Write(s.sendNow) // fails only once the socket is closed
}

func (s *sender) sendOn(fd uintptr) (done bool) {
	err := unix.Sendmsg(int(fd), s.reply.message, s.reply.source, s.sockaddr(s.reply.to), 0)
	if err != nil { // the client asks again
		clear(s.zones) // an interface that is made anew keeps its name, but not its index
	}
	return true
}

func (s *sender) sockaddr(to netip.AddrPort) unix.Sockaddr {
	if to.Addr().Is4() {
		s.to4 = unix.SockaddrInet4{Addr: to.Addr().As4(), Port: int(to.Port())}
		return &s.to4
	}
	s.to6 = unix.SockaddrInet6{Addr: to.Addr().As16(), Port: int(to.Port())}
	if zone := to.Addr().Zone(); zone != "" {
		s.to6.ZoneId = s.zoneIndex(zone)
	}
	return &s.to6
}

// zoneIndex takes an interface's name or number.
func (s *sender) zoneIndex(zone string) uint32 {
	if index, known := s.zones[zone]; known {
		return index
	}
	if number, err := strconv.ParseUint(zone, 10, 32); err == nil {
		return uint32(number)
	}
	link, err := net.InterfaceByName(zone)
	if err != nil {
		return 0
	}
	s.zones[zone] = uint32(link.Index)
	return uint32(link.Index)
}
