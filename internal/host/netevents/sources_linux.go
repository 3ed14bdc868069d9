package netevents

import (
	"io"
	"math"
	"os"

	"golang.org/x/sys/unix"
)

func openRoutes() io.ReadCloser {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return nil
	}
	const (
		addressChanges = unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR
		routeChanges   = unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_ROUTE
		groups         = unix.RTMGRP_LINK | addressChanges | routeChanges
	)
	if unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups}) != nil {
		_ = unix.Close(fd)
		return nil
	}
	return os.NewFile(uintptr(fd), "netlink")
}

// openClock returns a timer for the far future. Each time that the clock is set or the machine wakes,
// one read of it fails with ECANCELED.
func openClock() io.ReadCloser {
	fd, err := unix.TimerfdCreate(unix.CLOCK_REALTIME, unix.TFD_CLOEXEC|unix.TFD_NONBLOCK)
	if err != nil {
		return nil
	}
	never := unix.ItimerSpec{Value: unix.Timespec{Sec: math.MaxInt32}}
	if unix.TimerfdSettime(fd, unix.TFD_TIMER_ABSTIME|unix.TFD_TIMER_CANCEL_ON_SET, &never, nil) != nil {
		_ = unix.Close(fd)
		return nil
	}
	return os.NewFile(uintptr(fd), "clock")
}
