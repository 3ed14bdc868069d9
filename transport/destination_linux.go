package transport

import (
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// destination reads where the datagram was sent from its packet info, which it must have. It does not allocate.
func (d *datagram) destination() netip.Addr {
	header := (*unix.Cmsghdr)(unsafe.Pointer(&d.control))
	info := unsafe.Add(unsafe.Pointer(&d.control), unix.CmsgLen(0))
	if header.Level == unix.IPPROTO_IP {
		return netip.AddrFrom4((*unix.Inet4Pktinfo)(info).Addr)
	}
	return netip.AddrFrom16((*unix.Inet6Pktinfo)(info).Addr).Unmap()
}
