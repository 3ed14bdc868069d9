package transport

import (
	"context"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
)

// sources are the local addresses that queries leave from.
type sources struct{ ipv4, ipv6 []netip.Addr }

// SetSources has queries of every protocol leave from these addresses of this machine. Each UDP query, and each new
// connection, takes one of the server's family at random. The system chooses the port, and also the address
// for a family that has none here. If the addresses are not those set before, every connection is closed.
func (c *Client) SetSources(addrs []netip.Addr) {
	var next sources
	for _, addr := range addrs {
		if addr.Unmap().Is4() {
			next.ipv4 = append(next.ipv4, addr.Unmap())
		} else {
			next.ipv6 = append(next.ipv6, addr)
		}
	}
	old := c.sources.Swap(&next)
	if old == nil {
		old = new(sources)
	}
	if !slices.Equal(old.ipv4, next.ipv4) || !slices.Equal(old.ipv6, next.ipv6) {
		c.CloseConnections()
	}
}

// sourceFor returns the zero address if the system is to choose.
func (c *Client) sourceFor(server netip.AddrPort) netip.Addr {
	all := c.sources.Load()
	if all == nil {
		return netip.Addr{}
	}
	family := all.ipv6
	if server.Addr().Unmap().Is4() {
		family = all.ipv4
	}
	if len(family) == 0 {
		return netip.Addr{}
	}
	return family[rand.IntN(len(family))]
}

// DialTCP connects from the Client's sources, for what is more than one
// query and one reply, such as a zone transfer. The caller closes the connection.
func (c *Client) DialTCP(ctx context.Context, server netip.AddrPort) (net.Conn, error) {
	local := netip.AddrPortFrom(c.sourceFor(server), 0)
	conn, err := new(net.Dialer).DialTCP(ctx, network("tcp", server), local, server)
	if err != nil {
		return nil, explainDial(err, server)
	}
	return conn, nil
}

func dialUDP(source netip.Addr, server netip.AddrPort) (*net.UDPConn, error) {
	var local *net.UDPAddr
	if source.IsValid() {
		local = net.UDPAddrFromAddrPort(netip.AddrPortFrom(source, 0))
	}
	return net.DialUDP(network("udp", server), local, net.UDPAddrFromAddrPort(server))
}
