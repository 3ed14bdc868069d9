package transport

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"sync"
	"sync/atomic"

	"github.com/quic-go/quic-go"

	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// queryBlock is what encrypted queries are padded to a multiple of (RFC 8467 §4.1).
const queryBlock = 128

// Exchanger sends a query and returns the reply. It must return promptly when ctx ends.
type Exchanger interface {
	Exchange(ctx context.Context, to Target, query []byte) ([]byte, error)
}

// Client is an Exchanger over the real network. The zero value is ready, and it is safe for concurrent use.
type Client struct {
	// Shares bounds the connections and the idle sockets. A connection is charged to the [share.Claim] in the
	// context of the query that opens it, or that finds it idle. A query that has to give way fails with an
	// error for which [IsExhausted] is true. Set it before the first query. By default the Client has its own.
	Shares *share.Shares

	setUp   sync.Once
	pool    pool
	sockets udpSockets
	sources atomic.Pointer[sources]
	tickets atomic.Pointer[tickets]
}

func (c *Client) applyShares() {
	shares := orPrivate(c.Shares)
	c.pool.places = shares.ServerConnections
	c.sockets.keepAtMost(shares.IdleSockets())
}

// Exchange returns the first message that has the query's ID and question;
// anything else that arrives is ignored. A UDP query leaves from a
// new port of the system's random choosing. Other protocols share connections,
// and a query whose connection ends or stalls is sent again on a new one. An
// encrypted query with EDNS is padded. A truncated reply is returned as it is.
// On Linux, a UDP reply that came in fragments is replaced by an empty, truncated one.
func (c *Client) Exchange(ctx context.Context, to Target, query []byte) ([]byte, error) {
	if len(query) < wire.HeaderLen || len(query) > wire.MaxMessageLen {
		return nil, fmt.Errorf("a query cannot have %d bytes", len(query))
	}
	c.setUp.Do(c.applyShares)
	if to.Protocol == wire.UDP {
		return c.sockets.exchange(ctx, c.originFor(to), to.Addr, query)
	}
	if to.Protocol.Encrypted() {
		query = wire.PadQuery(query, queryBlock)
	}
	return pooledQuery{pool: &c.pool, dial: c.dial, to: to, query: query}.exchange(ctx)
}

func (c *Client) dial(ctx context.Context, to Target) (link, error) {
	var conn net.Conn
	var err error
	switch to.Protocol {
	case wire.TCP:
		conn, err = c.dialTCP(ctx, to)
	case wire.DoT:
		conn, err = c.dialTLS(ctx, to, alpnDoT)
	case wire.DoH:
		return c.dialHTTP(ctx, to)
	case wire.DoQ:
		conn, err := c.dialQUIC(ctx, to, alpnDoQ, noStreams)
		if err != nil {
			return nil, err
		}
		return doqLink{conn}, nil
	default:
		err = fmt.Errorf("there is no protocol %d", to.Protocol)
	}
	if err != nil {
		return nil, err
	}
	return newStreamLink(conn), nil
}

// tickets are what servers have given us to resume with.
type tickets struct {
	sessions tls.ClientSessionCache
	tokens   quic.TokenStore
}

func (c *Client) currentTickets() *tickets {
	for {
		if t := c.tickets.Load(); t != nil {
			return t
		}
		c.tickets.CompareAndSwap(nil, &tickets{
			sessions: tls.NewLRUClientSessionCache(MaxPooled),
			tokens:   quic.NewLRUTokenStore(MaxPooled, 1),
		})
	}
}

// NetworkChanged closes every connection and forgets every TLS ticket and QUIC
// token, by which a server could recognise this machine on its new network.
func (c *Client) NetworkChanged() {
	c.tickets.Store(nil)
	c.CloseConnections()
}

// CloseConnections closes every connection. Queries on them are sent again, and the Client stays usable.
func (c *Client) CloseConnections() {
	c.pool.closeAll()
	c.sockets.closeAll()
}
