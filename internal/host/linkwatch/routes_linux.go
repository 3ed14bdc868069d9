package linkwatch

import (
	"errors"
	"io"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	resolverPollTicks = 1
	maxRouteTable     = 1 << 20 // a router's full table is cut short
)

func routeSocket() io.ReadCloser {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return nil
	}
	groups := unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR | unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_ROUTE
	if unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: uint32(groups)}) != nil {
		_ = unix.Close(fd)
		return nil
	}
	return os.NewFile(uintptr(fd), "netlink")
}

func isOverrun(err error) bool { return errors.Is(err, unix.ENOBUFS) }

// routes returns each route's interface, destination and gateway, but not the link-local ones that every container brings.
func routes() (all []string) {
	for _, f := range table("/proc/net/route", 8) {
		all = append(all, f[0]+" "+f[1]+"/"+f[7]+" "+f[2])
	}
	for _, f := range table("/proc/net/ipv6_route", 10) {
		if !strings.HasPrefix(f[0], "fe80") && !strings.HasPrefix(f[0], "ff") {
			all = append(all, f[9]+" "+f[0]+"/"+f[1]+" "+f[4])
		}
	}
	return all
}

func table(path string, columns int) (rows [][]string) {
	f, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer f.Close()
	text, _ := io.ReadAll(io.LimitReader(f, maxRouteTable))
	for line := range strings.Lines(string(text)) {
		if fields := strings.Fields(line); len(fields) >= columns {
			rows = append(rows, fields)
		}
	}
	return rows
}
