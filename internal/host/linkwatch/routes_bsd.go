//go:build darwin || freebsd

package linkwatch

import (
	"fmt"

	"golang.org/x/net/route"
	"golang.org/x/sys/unix"
)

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
