package upstream

import (
	"context"
	"net/netip"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// The parameters of RFC 9539 §4.3.
const (
	probePersistence = 3 * 24 * time.Hour
	probeDamping     = 24 * time.Hour
	probeTimeout     = 4 * time.Second
)

// ProbedProtocols returns the encrypted transports that servers are probed for, the preferred one first.
func ProbedProtocols() [2]wire.Protocol { return [...]wire.Protocol{wire.DoQ, wire.DoT} }

// probeTarget sends no server name, as RFC 9539 §4.6.3.3 asks.
func probeTarget(s Server, protocol wire.Protocol) transport.Target {
	addr := netip.AddrPortFrom(s.Target.Addr.Addr(), transport.PortTLS)
	return transport.Target{Protocol: protocol, Addr: addr, Trust: transport.Trust{Anyone: true}}
}

func (c *Client) probeRecord(s Server, protocol wire.Protocol, now time.Duration) cache.Health {
	return c.cfg.Servers.Health(endpoint(probeTarget(s, protocol)), now)
}

// probedTarget returns an encrypted way to s that a probe has found and that still works.
func (c *Client) probedTarget(s Server, now time.Duration) (transport.Target, bool) {
	for _, protocol := range ProbedProtocols() {
		h := c.probeRecord(s, protocol, now)
		if h.Probed && h.RetryAt <= now && now-h.LastSuccess < probePersistence {
			return probeTarget(s, protocol), true
		}
	}
	return transport.Target{}, false
}

// WasProbed reports whether a probe has found an encrypted transport of s.
func (c *Client) WasProbed(s Server) bool {
	now := c.cfg.Servers.Now()
	return c.probeRecord(s, wire.DoQ, now).Probed || c.probeRecord(s, wire.DoT, now).Probed
}

// ProbeIsDue reports whether it is time to find out if s speaks an encrypted protocol.
func (c *Client) ProbeIsDue(s Server, protocol wire.Protocol) bool {
	now := c.cfg.Servers.Now()
	return now >= c.probeRecord(s, protocol, now).ProbeAfter
}

// Probe repeats over an encrypted protocol a question that s has just answered in the
// clear (RFC 9539). start runs the work in the background, or returns false if it cannot.
func (c *Client) Probe(
	s Server, protocol wire.Protocol, zone *Zone, q wire.Question, start func(work func(context.Context)) bool,
) {
	to := probeTarget(s, protocol)
	c.cfg.Servers.NoteProbe(endpoint(to), false, probeDamping)
	started := start(func(ctx context.Context) {
		ctx, cancel := context.WithTimeout(ctx, probeTimeout)
		defer cancel()
		query := outgoing{
			client: c,
			req:    &Request{Question: q, Zone: zone, Budget: new(Budget)},
			via:    &to,
			attempt: &attempt{
				server: &s,
				form:   form{encrypted, cache.FoldsCase | cache.NoOptions},
				sentAt: c.cfg.Servers.Now(),
			},
		}
		if query.exchange(ctx).outcome == firm {
			c.cfg.Servers.NoteProbe(endpoint(to), true, probeDamping)
		}
	})
	if !started {
		c.cfg.Servers.NoteProbe(endpoint(to), false, 0)
	}
}
