package transport

import (
	"context"
	"time"

	"github.com/rootward/rootward/wire"
)

// Rest is what remains of an exchange that has begun. It must be called, once, and behaves as Exchange does.
type Rest func(ctx context.Context) ([]byte, error)

// Try is Exchange for a caller that must stop waiting at some time, without giving up on the reply. By then it returns
// the outcome, or else the Rest. Such a caller needs a goroutine only for the few replies that are late.
// For anything but UDP on Linux it returns the Rest at once.
func (c *Client) Try(to Target, query []byte, until time.Time) ([]byte, Rest, error) {
	c.setUp.Do(c.applyShares)
	if to.Protocol == wire.UDP && len(query) >= wire.HeaderLen && c.sockets.canTry(to.Addr) {
		return c.sockets.try(c.originFor(to), to.Addr, query, until)
	}
	return nil, func(ctx context.Context) ([]byte, error) { return c.Exchange(ctx, to, query) }, nil
}
