//go:build !darwin

package transport

import "syscall"

// besideWildcard has nothing to do. Windows lets a socket have one address of a port that another program has on all
// the rest, as the service behind WSL 2 has port 53. Linux does not, unless both programs ask for that.
func besideWildcard(_, _ string, _ syscall.RawConn) error { return nil }
