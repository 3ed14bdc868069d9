package upstream

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// probeTimeout is that of RFC 9539 §4.3.
const probeTimeout = 4 * time.Second

// ProbedProtocols returns the encrypted transports that servers are probed for, the preferred one first.
func ProbedProtocols() [2]wire.Protocol { return [...]wire.Protocol{wire.DoQ, wire.DoT} }

// probeTarget sends no server name, as RFC 9539 §4.6.3.3 asks.
func probeTarget(s Server, protocol wire.Protocol) transport.Target {
	addr := netip.AddrPortFrom(s.Target.Addr.Addr(), transport.PortTLS)
	return transport.Target{Protocol: protocol, Addr: addr, Link: s.Target.Link, Trust: transport.Trust{Anyone: true}}
}

// WasProbed reports whether a probe has found an encrypted transport of s.
func (c *Client) WasProbed(s Server) bool {
	found := func(protocol wire.Protocol) bool { return c.known.Probes.Found(endpoint(probeTarget(s, protocol))) }
	return found(wire.DoQ) || found(wire.DoT)
}

// ProbeIsDue reports whether it is time to find out if s speaks an encrypted protocol.
func (c *Client) ProbeIsDue(s Server, protocol wire.Protocol) bool {
	return c.known.Probes.IsDue(endpoint(probeTarget(s, protocol)))
}

// Probe repeats over an encrypted protocol a question that s has just answered in the
// clear (RFC 9539). start runs the work in the background, or returns false if it cannot.
func (c *Client) Probe(
	s Server, protocol wire.Protocol, zone *Zone, q wire.Question, start func(work func(context.Context)) bool,
) {
	to := probeTarget(s, protocol)
	c.known.Probes.Begin(endpoint(to))
	started := start(func(ctx context.Context) {
		ctx, cancel := context.WithTimeout(ctx, probeTimeout)
		defer cancel()
		query := outgoing{
			client: c,
			req:    &Request{Question: q, Zone: zone, Budget: new(Budget)},
			via:    &to,
			attempt: &attempt{
				server: &s,
				via:    &to,
				form:   form{encrypted, cache.FoldsCase | cache.NoOptions},
				sentAt: c.known.Now(),
			},
		}
		switch outcome := query.exchange(ctx).outcome; {
		case outcome == firm:
			c.known.Probes.Succeeded(endpoint(to))
		case outcome == exhausted, errors.Is(ctx.Err(), context.Canceled): // it gave way, and has shown nothing
			c.known.Probes.Cancel(endpoint(to))
		}
	})
	if !started {
		c.known.Probes.Cancel(endpoint(to))
	}
}
