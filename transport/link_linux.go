package transport

import (
	"errors"
	"net"
	"net/netip"

	"golang.org/x/sys/unix"
)

func bindToLink(fd uintptr, link *net.Interface, ipv6 bool) error {
	err := unix.BindToDevice(int(fd), link.Name)
	if errors.Is(err, unix.EPERM) { // before Linux 5.7, that takes a privilege
		return bindToAddressOf(int(fd), link, ipv6)
	}
	return err
}

// bindToAddressOf is second best: queries stop when the link loses its address, but the routes choose their way.
func bindToAddressOf(fd int, link *net.Interface, ipv6 bool) error {
	addrs, _ := link.Addrs()
	for _, text := range addrs {
		prefix, _ := netip.ParsePrefix(text.String())
		switch addr := prefix.Addr(); {
		case addr.IsGlobalUnicast() && addr.Is6() && ipv6:
			return unix.Bind(fd, &unix.SockaddrInet6{Addr: addr.As16()})
		case addr.IsGlobalUnicast() && addr.Is4() && !ipv6:
			return unix.Bind(fd, &unix.SockaddrInet4{Addr: addr.As4()})
		}
	}
	return unix.EADDRNOTAVAIL
}
