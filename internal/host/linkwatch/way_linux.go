package linkwatch

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"syscall"

	"golang.org/x/sys/unix"
)

// waysTo asks the kernel for the one route to each address, which costs the same however many routes it has.
func waysTo(addrs []netip.Addr) (ways []string, err error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	defer func() { _ = unix.Close(fd) }()
	reply := make([]byte, 4096)
	for _, addr := range addrs {
		if err := unix.Sendto(fd, routeRequest(addr), 0, &unix.SockaddrNetlink{Family: unix.AF_NETLINK}); err != nil {
			return nil, err
		}
		n, _, err := unix.Recvfrom(fd, reply, unix.MSG_DONTWAIT) // the kernel answers while it is being asked
		if err != nil {
			return nil, err
		}
		ways = append(ways, describeRoute(reply[:n]))
	}
	return ways, nil
}

func routeRequest(addr netip.Addr) []byte {
	family := uint8(unix.AF_INET6)
	if addr.Is4() {
		family = unix.AF_INET
	}
	attributeLen := unix.SizeofRtAttr + addr.BitLen()/8
	headers := struct {
		Message     unix.NlMsghdr
		Route       unix.RtMsg
		Destination unix.RtAttr
	}{
		unix.NlMsghdr{
			Len:   uint32(unix.SizeofNlMsghdr + unix.SizeofRtMsg + attributeLen),
			Type:  unix.RTM_GETROUTE,
			Flags: unix.NLM_F_REQUEST,
		},
		unix.RtMsg{Family: family, Dst_len: uint8(addr.BitLen())},
		unix.RtAttr{Len: uint16(attributeLen), Type: unix.RTA_DST},
	}
	request, _ := binary.Append(nil, binary.NativeEndian, headers) // its size is fixed
	return append(request, addr.AsSlice()...)
}

// describeRoute gives the interface, the gateway and our own address, or nothing if there is no route.
func describeRoute(reply []byte) (way string) {
	messages, _ := syscall.ParseNetlinkMessage(reply)
	if len(messages) == 0 || messages[0].Header.Type != unix.RTM_NEWROUTE {
		return ""
	}
	attributes, _ := syscall.ParseNetlinkRouteAttr(&messages[0])
	for _, a := range attributes {
		if a.Attr.Type == unix.RTA_OIF || a.Attr.Type == unix.RTA_GATEWAY || a.Attr.Type == unix.RTA_PREFSRC {
			way += fmt.Sprintf("%d:%x ", a.Attr.Type, a.Value)
		}
	}
	return way
}
