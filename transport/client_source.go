package transport

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strings"
	"syscall"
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

// origin is where a query leaves from. Where a field is zero, the system chooses.
type origin struct {
	addr netip.Addr
	link string
}

func (c *Client) originFor(to Target) origin {
	if to.Link != "" && !to.Addr.Addr().IsLoopback() {
		return origin{link: to.Link} // the sources are other links' addresses
	}
	return origin{addr: c.sourceFor(to.Addr)}
}

// control returns what ties a new socket to the link, or nil.
func (o origin) control() func(network, address string, raw syscall.RawConn) error {
	if o.link == "" {
		return nil
	}
	return func(network, _ string, raw syscall.RawConn) error {
		link, err := net.InterfaceByName(o.link)
		if err != nil {
			return fmt.Errorf("there is no link %s: %w", o.link, syscall.ENETDOWN)
		}
		var bindErr error
		err = raw.Control(func(fd uintptr) { bindErr = bindToLink(fd, link, strings.HasSuffix(network, "6")) })
		return cmp.Or(err, bindErr)
	}
}

// DialTCP connects from the Client's sources, for what is more than one
// query and one reply, such as a zone transfer. The caller closes the connection.
func (c *Client) DialTCP(ctx context.Context, server netip.AddrPort) (net.Conn, error) {
	return c.dialTCP(ctx, Target{Addr: server})
}

func (c *Client) dialTCP(ctx context.Context, to Target) (net.Conn, error) {
	from := c.originFor(to)
	dialer := net.Dialer{Control: from.control()}
	conn, err := dialer.DialTCP(ctx, network("tcp", to.Addr), netip.AddrPortFrom(from.addr, 0), to.Addr)
	if err != nil {
		return nil, explainDial(err, to.Addr)
	}
	return conn, nil
}

func dialUDP(from origin, server netip.AddrPort) (*net.UDPConn, error) {
	if from.link != "" {
		dialer := net.Dialer{Control: from.control()}
		return dialer.DialUDP(context.Background(), network("udp", server), netip.AddrPort{}, server)
	}
	var local *net.UDPAddr
	if from.addr.IsValid() {
		local = net.UDPAddrFromAddrPort(netip.AddrPortFrom(from.addr, 0))
	}
	return net.DialUDP(network("udp", server), local, net.UDPAddrFromAddrPort(server))
}
