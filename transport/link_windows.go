package transport

import (
	"math/bits"
	"net"

	"golang.org/x/sys/windows"
)

// unicastInterface is both IP_UNICAST_IF and IPV6_UNICAST_IF.
const unicastInterface = 31

func bindToLink(fd uintptr, link *net.Interface, ipv6 bool) error {
	if ipv6 {
		return windows.SetsockoptInt(windows.Handle(fd), windows.IPPROTO_IPV6, unicastInterface, link.Index)
	}
	inNetworkOrder := bits.ReverseBytes32(uint32(link.Index))
	return windows.SetsockoptInt(windows.Handle(fd), windows.IPPROTO_IP, unicastInterface, int(inNetworkOrder))
}
