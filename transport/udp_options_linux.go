package transport

import (
	"net"

	"golang.org/x/sys/unix"
)

// prepareForReplies sets the options of a listening socket that only Linux has. Each may be refused.
func prepareForReplies(socket *net.UDPConn) {
	raw, err := socket.SyscallConn()
	if err != nil {
		return
	}
	_ = raw.Control(func(fd uintptr) {
		// With CAP_NET_ADMIN, net.core.wmem_max does not bound the buffer.
		_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, sendBuffer)
		// Ignore the path MTU, which a forged ICMP message can lower to have replies
		// fragmented (RFC 9715 §3.1, Appendix C). An IPv6 socket may carry both families.
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_OMIT)
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_MTU_DISCOVER, unix.IPV6_PMTUDISC_OMIT)
	})
}
