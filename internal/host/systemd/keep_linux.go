package systemd

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// Keep gives systemd copies of sockets. It hands them to the next run after a restart, and closes them after a stop.
func Keep(sockets []syscall.Conn) {
	manager := &unix.SockaddrUnix{Name: os.Getenv("NOTIFY_SOCKET")}
	sender, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return
	}
	defer func() { _ = unix.Close(sender) }()
	for _, socket := range sockets {
		raw, err := socket.SyscallConn()
		if err != nil {
			continue
		}
		_ = raw.Control(func(fd uintptr) { // a socket that is not kept is opened again
			_ = unix.Sendmsg(sender, []byte("FDSTORE=1\nFDNAME="+keptName), unix.UnixRights(int(fd)), manager, 0)
		})
	}
}
