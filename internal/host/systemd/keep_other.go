//go:build !linux

package systemd

import "syscall"

// Keep does nothing: there is no systemd here.
func Keep([]syscall.Conn) {}
