//go:build unix

package share

import "syscall"

// openFileLimit reads the soft limit, which Go has raised as far as it can at the start.
func openFileLimit() int {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit); err != nil {
		return ampleFiles
	}
	return int(min(uint64(limit.Cur), ampleFiles)) //nolint:unconvert // FreeBSD's is signed
}
