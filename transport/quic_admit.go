package transport

import (
	"context"
	"errors"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/quic-go/quic-go"

	"github.com/rootward/rootward/share"
)

const (
	// These bound the handshakes that have given way and not ended yet. An address may have one.
	maxAbandoned         = 256
	maxAbandonedInPrefix = 32
)

var errNoRoom = errors.New("there is no room for the connection")

// quicGate gives QUIC connections their places, from the start of the handshake.
//
// quic-go has no way to end a handshake, so one that has given way keeps its memory until it completes or times
// out. Its client is refused meanwhile, or it could replace its own handshakes as fast as it can send.
type quicGate struct {
	listener *Listener

	mu        sync.Mutex
	abandoned map[netip.Prefix]int // by address, by prefix, and in all under the zero prefix
}

// quicClient is what the context of a connection carries.
type quicClient struct {
	occupant *occupant
	evicted  context.Context
	accepted atomic.Bool
}

type quicClientKey struct{}

// admit is a quic.Transport's ConnContext. ctx ends with the connection.
func (g *quicGate) admit(ctx context.Context, info *quic.ClientInfo) (context.Context, error) {
	client := share.Client{Addr: addrPortOf(info.RemoteAddr).Addr(), Unproven: !info.AddrVerified}
	if g.mustWait(client) {
		g.listener.shares.NoteShed(share.ClientConnections, share.Claim{Client: client})
		return nil, errNoRoom
	}
	evicted, evict := context.WithCancel(context.Background())
	c := &quicClient{evicted: evicted}
	hangUp := func() {
		evict()
		if !c.accepted.Load() {
			g.abandon(ctx, client)
		}
	}
	c.occupant = g.listener.admit(client, hangUp, g.listener.places)
	if c.occupant == nil {
		return nil, errNoRoom
	}
	context.AfterFunc(ctx, func() { c.occupant.leave() })
	c.occupant.beginHandshake()
	if evicted.Err() != nil {
		return nil, errNoRoom
	}
	return context.WithValue(ctx, quicClientKey{}, c), nil
}

// acceptQUIC returns the occupant of a connection whose handshake is done. It has hangUp called if that gives way.
func acceptQUIC(conn *quic.Conn, hangUp func()) *occupant {
	c := conn.Context().Value(quicClientKey{}).(*quicClient)
	c.accepted.Store(true)
	context.AfterFunc(c.evicted, hangUp)
	c.occupant.endHandshake()
	return c.occupant
}

func abandonedLimits(c share.Client) map[netip.Prefix]int {
	address := netip.PrefixFrom(c.Addr, c.Addr.BitLen())
	return map[netip.Prefix]int{address: 1, c.Prefix(): maxAbandonedInPrefix, {}: maxAbandoned}
}

func (g *quicGate) mustWait(c share.Client) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	for network, limit := range abandonedLimits(c) {
		if g.abandoned[network] >= limit {
			return true
		}
	}
	return false
}

// abandon counts a handshake until ctx ends.
func (g *quicGate) abandon(ctx context.Context, c share.Client) {
	g.count(c, 1)
	context.AfterFunc(ctx, func() { g.count(c, -1) })
}

func (g *quicGate) count(c share.Client, change int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for network := range abandonedLimits(c) {
		g.abandoned[network] += change
		if g.abandoned[network] == 0 {
			delete(g.abandoned, network)
		}
	}
}
