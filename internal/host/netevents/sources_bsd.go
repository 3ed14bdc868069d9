//go:build darwin || freebsd

package netevents

import (
	"io"
	"os"

	"golang.org/x/sys/unix"
)

func openRoutes() io.ReadCloser {
	fd, err := unix.Socket(unix.AF_ROUTE, unix.SOCK_RAW, unix.AF_UNSPEC)
	if err != nil {
		return nil
	}
	unix.CloseOnExec(fd)
	_ = unix.SetNonblock(fd, true)
	return &changesOnly{os.NewFile(uintptr(fd), "route")}
}

// changesOnly leaves out what the socket says of single hosts, and of lookups in the table, which is most of it.
type changesOnly struct{ io.ReadCloser }

func (c *changesOnly) Read(buf []byte) (int, error) {
	const typeAt, flagsAt = 3, 8 // in struct rt_msghdr, on a little-endian machine
	for {
		n, err := c.ReadCloser.Read(buf)
		if err != nil || n <= flagsAt {
			return n, err
		}
		kind := buf[typeAt]
		isOfRoute := kind == unix.RTM_ADD || kind == unix.RTM_DELETE || kind == unix.RTM_CHANGE
		isOfLink := kind == unix.RTM_NEWADDR || kind == unix.RTM_DELADDR || kind == unix.RTM_IFINFO
		if isOfLink || (isOfRoute && buf[flagsAt]&unix.RTF_HOST == 0) {
			return n, nil
		}
	}
}

// openClock has nothing to offer, but links come up again when the machine wakes.
func openClock() io.ReadCloser { return nil }
