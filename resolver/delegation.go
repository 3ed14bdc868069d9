package resolver

import (
	"math"
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/roothints"
	"github.com/rootward/rootward/wire"
)

// delegation is a zone and the servers to ask about it. It does not change once made.
type delegation struct {
	upstream.Zone
	names []wire.Name  // of its servers
	extra []wire.RRset // their glue, and the parent's DS set or denial of one
	ttl   uint32
	// referrer is who named these servers, if that was in this walk.
	referrer *referrer

	// These are for the hints and for routes.
	fixed     []upstream.Server // always allowed
	hosts     []upstream.Server // known by name; their targets lack an address
	bootstrap *delegation       // where to ask for the hosts, if not as usual
	insecure  bool
}

type referrer struct {
	zone   wire.Name
	server upstream.Server
}

func (d *delegation) glueFor(q question) *wire.RRset {
	if q.purpose != glue || d.Configured() {
		return nil
	}
	return wire.Find(d.extra, q.Name, q.Type)
}

func hintsDelegation(hints []roothints.Server) *delegation {
	if len(hints) == 0 {
		hints = roothints.Servers()
	}
	d := &delegation{Zone: upstream.Zone{Name: wire.Root}}
	for _, hint := range hints {
		for _, addr := range hint.Addrs {
			d.fixed = append(d.fixed, upstream.ServerAt(hint.Name, addr))
		}
	}
	return d
}

func delegationOf(e *cache.Entry) *delegation {
	d := &delegation{Zone: upstream.Zone{Name: e.Name}, extra: e.Extra, ttl: e.TTL}
	for rdata := range e.Data.All {
		if name, _, ok := wire.ReadName(rdata); ok && len(d.names) < maxServerNames && !slices.Contains(d.names, name) {
			d.names = append(d.names, name)
		}
	}
	return d
}

func delegationKey(zone wire.Name, kind cache.Kind) cache.Key {
	return cache.Key{Name: zone, Type: wire.TypeNS, Kind: kind}
}

// closestDelegation returns the deepest known zone that contains name, and has it refreshed if it is about to expire.
func (t *task) closestDelegation(name wire.Name) *delegation {
	top, route := wire.Root, t.policy.route(name)
	if route != nil {
		if route.Role == reply.Forwarder {
			return route
		}
		top = route.Name
	}
	for {
		e, ok := t.closestZone(name, top)
		switch {
		case route != nil && (!ok || e.Name == top):
			return route
		case !ok:
			t.primeSoon()
			return t.res.hints
		case !t.isDue(&e):
		case e.Name == wire.Root:
			t.primeSoon()
		case t.mode == refreshing:
			name = e.Name.Parent()
			continue
		default:
			t.refreshOnce(delegationKey(e.Name, cache.KindDelegation), e.TTL, ask(e.Name, wire.TypeNS, unchecked))
		}
		return delegationOf(&e)
	}
}

// closestZone returns the entry of the deepest delegation that contains name and lies within top.
func (t *task) closestZone(name, top wire.Name) (cache.Entry, bool) {
	cached, ok := t.cache.ClosestZone(name, top)
	if own, found := t.budget.fleeting.closestZone(name, top); found && len(own.Name) >= len(cached.Name) {
		return own, true
	}
	return cached, ok
}

func (t *task) forgetDelegation(zone wire.Name) {
	t.cache.Delete(delegationKey(zone, cache.KindDelegation))
	t.budget.fleeting.forgetZone(zone)
}

// serversEntry makes the entry for an NS set and what came with it. It lasts no longer than its glue, nor than limit.
func (t *task) serversEntry(r *upstream.Response, origin cache.Origin, limit uint32) cache.Entry {
	e := cache.Entry{RRset: *r.Reply.NS, Extra: r.Reply.Glue, Origin: origin, Protocol: r.Protocol}
	for _, addresses := range r.Reply.Glue {
		e.TTL = min(e.TTL, addresses.TTL)
	}
	e.TTL = min(t.cfg.clampTTL(e.TTL), limit)
	e.Sigs = nil
	return e
}

// acceptReferral stores a referral and returns its delegation. That ends with the
// parent's own, so a withdrawn zone cannot live on through its children.
func (t *task) acceptReferral(parent *delegation, r *upstream.Response) *delegation {
	limit := parent.ttl
	if parent.Configured() || parent.Name == wire.Root {
		limit = math.MaxUint32
	}
	e := t.serversEntry(r, cache.OriginReferral, limit)
	if r.Reply.Data != nil {
		e.Extra = append(e.Extra, *r.Reply.Data)
	} else {
		e.Extra = append(e.Extra, r.Reply.Proofs...)
	}
	if e.TTL > 0 {
		t.cache.Put(delegationKey(e.Name, cache.KindDelegation), e)
	}
	t.budget.fleeting.keepZone(e)
	d := delegationOf(&e)
	d.referrer = &referrer{parent.Name, r.Server}
	return d
}

// noteChildServers keeps a zone's own NS set if it names servers that the parent does not.
func (t *task) noteChildServers(d *delegation, r *upstream.Response) {
	if r.Reply.NS == nil || r.Reply.NS.Name != d.Name || d.Configured() || d.Name == wire.Root {
		return
	}
	for rdata := range r.Reply.NS.Data.All {
		if name, _, _ := wire.ReadName(rdata); !slices.Contains(d.names, name) {
			t.cache.Put(delegationKey(d.Name, cache.KindChildServers), t.serversEntry(r, cache.OriginAuthority, d.ttl))
			return
		}
	}
}
