//go:build !linux

package transport

import (
	"context"
	"net/netip"
	"time"
)

// udpSockets opens a socket for each query: only Linux is known to give a used one a new port.
type udpSockets struct{}

func (*udpSockets) exchange(ctx context.Context, source origin, addr netip.AddrPort, query []byte) ([]byte, error) {
	return exchangeUDP(ctx, source, addr, query)
}

func (*udpSockets) keepAtMost(int) {}

func (*udpSockets) closeAll() {}

func (*udpSockets) canTry(netip.AddrPort) bool { return true }

// try leaves everything to the Rest, since a socket for each query costs far more than a goroutine does.
func (p *udpSockets) try(source origin, addr netip.AddrPort, query []byte, _ time.Time) ([]byte, Rest, error) {
	return nil, func(ctx context.Context) ([]byte, error) { return p.exchange(ctx, source, addr, query) }, nil
}
