//go:build !linux

package linkwatch

import (
	"net"
	"net/netip"

	"github.com/rootward/rootward/transport"
)

// waysTo knows only the address that would be sent from.
// Connecting a UDP socket consults the routes, and sends nothing.
func waysTo(addrs []netip.Addr) (ways []string, err error) {
	for _, addr := range addrs {
		conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(addr, transport.PortDo53)))
		if transport.IsExhausted(err) {
			return nil, err
		}
		var way string
		if err == nil {
			way = conn.LocalAddr().(*net.UDPAddr).IP.String()
			_ = conn.Close()
		}
		ways = append(ways, way)
	}
	return ways, nil
}
