//go:build !linux && !darwin && !windows

package transport

import (
	"errors"
	"net"
)

func bindToLink(uintptr, *net.Interface, bool) error {
	return errors.New("this system cannot tie a socket to one link")
}
