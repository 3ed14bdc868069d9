package transport

import (
	"cmp"
	"syscall"
)

// besideWildcard lets a socket have one address of a port that another program has on all the rest. mDNSResponder
// holds port 53 so while a virtual machine or Internet Sharing runs. An address that is taken is still refused.
func besideWildcard(_, _ string, raw syscall.RawConn) error {
	var optionErr error
	err := raw.Control(func(fd uintptr) {
		optionErr = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1)
	})
	return cmp.Or(err, optionErr)
}
