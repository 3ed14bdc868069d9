package iterate

import (
	"math"
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/roothints"
	"github.com/rootward/rootward/wire"
)

// delegation is a zone and the servers to ask about it. It does not change once made.
type delegation struct {
	*upstream.Zone
	names []wire.Name  // of its servers
	extra []wire.RRset // their glue, and the parent's DS set or denial of one
	ttl   uint32
	// referrer is who named these servers, if that was in this walk.
	referrer *referrer

	// These are for the hints and for routes: see policy.Route.
	fixed, hosts []upstream.Server
}

type referrer struct {
	zone   wire.Name
	server upstream.Server
}

func (d *delegation) glueFor(q store.Question) *wire.RRset {
	if q.Purpose != store.Glue {
		return nil
	}
	return wire.Find(d.extra, q.Name, q.Type)
}

func (d *delegation) hasDS() bool { return wire.Find(d.extra, d.Name, wire.TypeDS) != nil }

func hintsDelegation(hints []roothints.Server) *delegation {
	d := &delegation{Zone: &upstream.Zone{Name: wire.Root}}
	for _, hint := range hints {
		for _, addr := range hint.Addrs {
			d.fixed = append(d.fixed, upstream.ServerAt(hint.Name, addr))
		}
	}
	return d
}

func routeDelegation(route *policy.Route) *delegation {
	return &delegation{Zone: &route.Zone, fixed: route.Fixed, hosts: route.Hosts}
}

func delegationOf(e *cache.Entry) *delegation {
	d := &delegation{Zone: &upstream.Zone{Name: e.Name}, extra: e.Extra, ttl: e.TTL}
	for rdata := range e.Data.All {
		if name, _, ok := wire.ReadName(rdata); ok && len(d.names) < maxServerNames && !slices.Contains(d.names, name) {
			d.names = append(d.names, name)
		}
	}
	return d
}

// ClosestZone returns the deepest known zone that contains name.
func (f *Fetcher) ClosestZone(name wire.Name) *upstream.Zone { return closestDelegation(f, name).Zone }

// closestDelegation returns where a walk for name starts. A refresh starts above a delegation that is about to expire.
func closestDelegation(f *Fetcher, name wire.Name) *delegation {
	top, route := wire.Root, f.view.Policy.Route(name)
	if route != nil {
		if route.Role == reply.Forwarder {
			return routeDelegation(route)
		}
		top = route.Name
	}
	for {
		e, ok := f.view.Zones().Closest(name, top)
		if route != nil && (!ok || e.Name == top) {
			return routeDelegation(route)
		}
		if !ok {
			f.tellUse(delegationUse(f, wire.Root, 0, true))
			return f.walker.hints
		}
		due := f.view.Store.IsDue(&e)
		if !due || e.Name == wire.Root || f.job.Kind != Refresh {
			f.tellUse(delegationUse(f, e.Name, e.TTL, due))
			return delegationOf(&e)
		}
		name = e.Name.Parent()
	}
}

func delegationUse(f *Fetcher, zone wire.Name, ttl uint32, due bool) Use {
	q := store.Ask(zone, wire.TypeNS, store.Unchecked)
	return Use{Question: q, Key: f.view.Zones().DelegationKey(zone), TTL: ttl, Due: due}
}

func serversEntry(f *Fetcher, r *upstream.Response, origin cache.Origin, limit uint32) cache.Entry {
	e := f.view.Store.ServersEntry(&r.Reply, origin, limit)
	e.Protocol = r.Protocol
	return e
}

// acceptReferral stores a referral and returns its delegation. That ends with the
// parent's own, so a withdrawn zone cannot live on through its children.
func acceptReferral(f *Fetcher, parent *delegation, r *upstream.Response) *delegation {
	limit := parent.ttl
	if parent.Configured() || parent.Name == wire.Root {
		limit = math.MaxUint32
	}
	e := serversEntry(f, r, cache.OriginReferral, limit)
	if r.Reply.Data != nil {
		e.Extra = append(e.Extra, *r.Reply.Data)
	} else {
		e.Extra = append(e.Extra, r.Reply.Proofs...)
	}
	f.view.Zones().PutDelegation(e)
	d := delegationOf(&e)
	d.referrer = &referrer{parent.Name, r.Server}
	return d
}

// noteChildServers keeps a zone's own NS set if it names servers that the parent does not.
func noteChildServers(f *Fetcher, d *delegation, r *upstream.Response) {
	if r.Reply.NS == nil || r.Reply.NS.Name != d.Name || d.Configured() || d.Name == wire.Root {
		return
	}
	for rdata := range r.Reply.NS.Data.All {
		if name, _, _ := wire.ReadName(rdata); !slices.Contains(d.names, name) {
			f.view.Zones().PutChildServers(serversEntry(f, r, cache.OriginAuthority, d.ttl))
			return
		}
	}
}
