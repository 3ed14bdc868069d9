package resolver

import (
	"context"
	"net/netip"
	"slices"
	"sync"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

const maxContacts = 16

// contact is a server that has answered, and what about its transports is due to be found out.
type contact struct {
	server   upstream.Server
	zone     *delegation
	question wire.Question

	probe, askForSignal bool
}

type contacts struct {
	mu   sync.Mutex
	list []contact
}

func (c *contacts) add(next contact) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.list) < maxContacts {
		c.list = append(c.list, next)
	}
}

// noteContact takes in a reply's signals, and notes what to find out about its server later.
func (t *task) noteContact(d *delegation, q wire.Question, r *upstream.Response) {
	if d.Role == reply.Forwarder {
		return
	}
	for i := range r.Signals {
		t.takeSignal(&r.Signals[i])
	}
	if t.cfg.NoProbing || t.mode.unprompted() || d.Transports != nil || r.Server.Target.Protocol != wire.UDP {
		return
	}
	known, now := t.cache.Servers.AuthServer(r.Server.Name), t.cache.Servers.Now()
	c := contact{
		server:       r.Server,
		zone:         d,
		question:     q,
		probe:        !r.Protocol.Encrypted() && now >= known.Expires && t.res.upstream.ProbeIsDue(r.Server, wire.DoT),
		askForSignal: r.Server.Name != "" && now >= known.AskAfter,
	}
	if c.probe || c.askForSignal {
		t.budget.contacts.add(c)
	}
}

// exploreContacts runs once a task is over, so that nothing here can delay its answer.
func (t *task) exploreContacts() {
	for _, c := range t.budget.contacts.list {
		if c.askForSignal {
			t.askForSignal(c.server.Name)
		}
		for _, protocol := range upstream.ProbedProtocols() {
			if c.probe && t.res.upstream.ProbeIsDue(c.server, protocol) {
				t.res.upstream.Probe(c.server, protocol, &c.zone.Zone, c.question, t.res.startProbe)
			}
		}
	}
}

func (r *Resolver) startProbe(work func(context.Context)) bool {
	return r.start(r.probes, r.newTask(inBackground, ""), func(t *task) { work(t.network) })
}

// ModeOf returns the mode of the server with this name, which may be zero, at this address.
func (r *Resolver) ModeOf(name wire.Name, addr netip.Addr) cache.Mode {
	for _, d := range r.policy.Load().routes {
		for _, s := range slices.Concat(d.fixed, d.hosts) {
			elsewhere := s.Target.Addr.IsValid() && s.Target.Addr.Addr() != addr
			switch {
			case s.Name != name || elsewhere:
			case s.Target.Protocol.Encrypted():
				return cache.Strict
			case d.Transports != nil:
				return d.Transports.Mode
			}
		}
	}
	if signal := r.cache.Servers.AuthServer(name); r.cache.Servers.Now() < signal.Expires {
		return signal.Mode
	}
	if r.upstream.WasProbed(upstream.ServerAt(name, addr)) {
		return cache.Opportunistic
	}
	return cache.Legacy
}
