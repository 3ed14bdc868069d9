package transport

import (
	"net"

	"golang.org/x/sys/unix"
)

// bindToLink needs no privilege since Linux 5.7.
func bindToLink(fd uintptr, link *net.Interface, _ bool) error {
	return unix.BindToDevice(int(fd), link.Name)
}
