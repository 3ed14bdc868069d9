package upstream

import (
	"context"
	"net/netip"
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

// CatchLoop reports whether a client's question is one of our own, come back to us.
func (c *Client) CatchLoop(q wire.Question, from netip.Addr) bool {
	return c.known.Loops.Catch(q, from, func(forwarder transport.Target) {
		const text = "a forwarder sends the queries that it cannot answer back to us; those fail until that is mended"
		c.cfg.Logger.Error(text, "forwarder", forwarder.String())
	})
}

// watchForLoop is for each query to a forwarder.
func (in *Inquiry) watchForLoop(a *attempt) {
	if a.motive == afterSilence {
		in.client.checkForLoop(in.req.Network, in.req.Zone.Name, a.server.Target)
	}
	if in.endEcho != nil {
		return
	}
	in.endEcho = in.client.known.Loops.Expect(a.server.Target, in.req.Question, a.sentAt)
	if in.endEcho != nil {
		in.looping = a.server
	}
}
