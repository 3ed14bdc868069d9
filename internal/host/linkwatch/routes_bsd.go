//go:build darwin || freebsd

package linkwatch

import (
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/net/route"
	"golang.org/x/sys/unix"
)

// resolverPollTicks is high because macOS gives its resolvers only through a command.
const resolverPollTicks = 30

func routeSocket() io.ReadCloser {
	fd, err := unix.Socket(unix.AF_ROUTE, unix.SOCK_RAW, unix.AF_UNSPEC)
	if err != nil {
		return nil
	}
	unix.CloseOnExec(fd)
	_ = unix.SetNonblock(fd, true)
	return os.NewFile(uintptr(fd), "route")
}

func isOverrun(err error) bool { return errors.Is(err, unix.ENOBUFS) }

// routes returns the routes through gateways, but not those cloned for single hosts.
func routes() (all []string) {
	table, _ := route.FetchRIB(unix.AF_UNSPEC, route.RIBTypeRoute, 0)
	messages, _ := route.ParseRIB(route.RIBTypeRoute, table)
	for _, m := range messages {
		if r, ok := m.(*route.RouteMessage); ok && isGatewayRoute(r) {
			all = append(all, fmt.Sprint(r.Index, r.Addrs[unix.RTAX_DST], r.Addrs[unix.RTAX_GATEWAY]))
		}
	}
	return all
}

func isGatewayRoute(r *route.RouteMessage) bool {
	return r.Flags&unix.RTF_GATEWAY != 0 && r.Flags&unix.RTF_HOST == 0 && len(r.Addrs) > unix.RTAX_GATEWAY
}
