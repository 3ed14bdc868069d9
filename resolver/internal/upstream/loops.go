package upstream

import (
	"context"
	"time"

	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const loopTimeout = 2 * time.Second

// checkForLoop asks a forwarder that is late a random name, to see whether we are asked it too.
func (c *Client) checkForLoop(network context.Context, zone wire.Name, forwarder transport.Target) {
	name, isDue := c.known.Loops.Begin(forwarder, zone, c.known.Now())
	if !isDue {
		return
	}
	c.running.Go(func() {
		ctx, cancel := context.WithTimeout(network, loopTimeout)
		defer cancel()
		m := wire.Message{ID: randomID(), Flags: wire.RD, Question: wire.Question{Name: name, Type: wire.TypeTXT}}
		_, err := c.cfg.Exchanger.Exchange(ctx, forwarder, m.Append(nil)) // only whether it comes back matters
		c.count(forwarder.Protocol, err)
	})
}

// CatchLoop reports whether a client's question about name is one of our own checks, come back to us.
func (c *Client) CatchLoop(name wire.Name) bool {
	return c.known.Loops.Catch(name, func(forwarder transport.Target) {
		const text = "a forwarder sends our queries back to us; it is left out until the loop is mended"
		c.cfg.Logger.Error(text, "forwarder", forwarder.String())
	})
}
