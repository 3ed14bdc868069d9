package transport

import (
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// destination returns where a datagram was sent: what its control message says, or else where its socket is bound.
func destination(control []byte, bound netip.AddrPort) netip.AddrPort {
	if len(control) == 0 {
		return bound
	}
	addr, ok := netip.AddrFromSlice(destinationIP(control, bound.Addr()))
	if !ok {
		return bound
	}
	return netip.AddrPortFrom(addr.Unmap(), bound.Port())
}

func destinationIP(control []byte, bound netip.Addr) net.IP {
	if bound.Is4() {
		var received ipv4.ControlMessage
		_ = received.Parse(control) // leaves Dst nil
		return received.Dst
	}
	var received ipv6.ControlMessage
	_ = received.Parse(control)
	return received.Dst
}
