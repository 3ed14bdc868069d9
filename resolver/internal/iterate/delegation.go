package iterate

import (
	"math"
	"slices"
	"time"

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
	names []wire.Name // of its servers
	// entry has their glue, and the parent's DS set or denial of one. It was read at a time on the cache's clock.
	entry  cache.Entry
	readAt time.Duration
	// overdue is a zone, this or one above, about which the parent should be asked again first. It may be zero.
	overdue wire.Name
	// referrer is who named these servers, if that was in this walk.
	referrer *referrer

	// These are for the hints and for routes: see policy.Route.
	fixed, hosts        []upstream.Server
	insecure, orRecurse bool
}

type referrer struct {
	zone   wire.Name
	server upstream.Server
}

func (d *delegation) glueFor(q store.Question) *wire.RRset {
	if q.Purpose != store.Glue {
		return nil
	}
	return wire.Find(d.entry.Extra, q.Name, q.Type)
}

func (d *delegation) hasDS() bool { return wire.Find(d.entry.Extra, d.Name, wire.TypeDS) != nil }

// isFromCache reports whether a parent gave d, before the present walk.
func (d *delegation) isFromCache() bool {
	return d.referrer == nil && d.entry.Origin == cache.OriginReferral
}

// isSuperseded reports whether the parent has named other servers since it gave d, or none.
func (d *delegation) isSuperseded(f *Fetcher) bool {
	if d.entry.Origin != cache.OriginReferral {
		return false
	}
	latest, known := f.view.Zones().Delegation(d.Name)
	isLater := latest.Age <= d.entry.Age+store.SecondsSince(d.readAt, f.view.Store.Cache)
	return known && isLater && store.NameOtherServers(&d.entry, &latest)
}

// hasNewerParent reports whether a zone above has been delegated anew, or withdrawn, since d was read.
func (d *delegation) hasNewerParent(f *Fetcher) bool {
	sinceRead := store.SecondsSince(d.readAt, f.view.Store.Cache)
	age := sinceRead + min(d.entry.Age, 1) // the second in which it was read counts, unless it was new then
	return f.view.Zones().IsDelegatedAnewAbove(d.Name, wire.Root, age)
}

// secondsLeft is how long the word of d's servers on other servers may hold.
// The time that they take to give it counts, or a chain of slow referrals would never end.
func (d *delegation) secondsLeft(f *Fetcher) uint32 {
	switch {
	case d.Configured() || d.Name == wire.Root:
		return math.MaxUint32
	case d.isSuperseded(f), d.hasNewerParent(f):
		return 0
	case f.view.Policy.BypassesStubOf(d.Name): // or the stub's names would go on to public servers once it is back
		return 0
	}
	return d.entry.TTL - min(d.entry.TTL, store.SecondsSince(d.readAt, f.view.Store.Cache))
}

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
	d := &delegation{Zone: &route.Zone, fixed: route.Fixed, hosts: route.Hosts}
	d.insecure = route.Insecure
	d.orRecurse = route.OrRecurse
	return d
}

func delegationOf(f *Fetcher, e *cache.Entry) *delegation {
	d := &delegation{Zone: &upstream.Zone{Name: e.Name}, entry: *e, readAt: f.view.Store.Cache.Servers.Now()}
	d.names = serverNamesIn(&e.RRset)
	return d
}

func serverNamesIn(ns *wire.RRset) (names []wire.Name) {
	for rdata := range ns.Data.All {
		if name, _, ok := wire.ReadName(rdata); ok && len(names) < maxServerNames && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// ClosestZone returns the deepest known zone that contains name.
func (f *Fetcher) ClosestZone(name wire.Name) *upstream.Zone { return closestDelegation(f, name).Zone }

// HaveSameServers reports whether two names were last in one zone, or are under one forward.
func (f *Fetcher) HaveSameServers(a, b wire.Name) bool {
	zoneOf := func(name wire.Name) wire.Name {
		closest := f.ClosestZone(name)
		for zone := name; zone.Below(closest.Name) && closest.Role != reply.Forwarder; zone = zone.Parent() {
			if _, expired := f.view.Zones().Delegation(zone); expired {
				return zone
			}
		}
		return closest.Name
	}
	return zoneOf(a) == zoneOf(b)
}

// closestDelegation returns where a walk for name starts. A refresh starts above a delegation that is about to expire.
func closestDelegation(f *Fetcher, name wire.Name) *delegation {
	return closestUnder(f, f.view.Policy.Route(name), name)
}

// closestUnder starts from the root if route is nil.
func closestUnder(f *Fetcher, route *policy.Route, name wire.Name) *delegation {
	top := wire.Root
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
			d := delegationOf(f, &e)
			d.overdue = f.view.Zones().Overdue(&e, top)
			return d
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
	e := serversEntry(f, r, cache.OriginReferral, parent.secondsLeft(f))
	if r.Reply.Data != nil {
		e.Extra = append(e.Extra, *r.Reply.Data)
	} else {
		e.Extra = append(e.Extra, r.Reply.Proofs...)
	}
	f.view.Zones().PutDelegation(e)
	d := delegationOf(f, &e)
	d.referrer = &referrer{parent.Name, r.Server}
	return d
}

// noteOwnWord takes in what a reply from the zone says of the zone's own servers.
func noteOwnWord(f *Fetcher, d *delegation, r *upstream.Response) {
	if d.Configured() || d.Name == wire.Root {
		return
	}
	ttl := d.ownTTLIn(&r.Reply)
	if ttl == math.MaxUint32 || d.isSuperseded(f) {
		return
	}
	f.view.Zones().NoteChildTTL(d.Name, ttl)
	// A server that only the zone names must not vouch for itself.
	if d.gainsServersFrom(r.Reply.NS) && slices.Contains(d.names, r.Server.Name) {
		f.view.Zones().PutChildServers(serversEntry(f, r, cache.OriginAuthority, d.secondsLeft(f)))
	}
}

// ownTTLIn returns the lowest TTL in r of the zone's NS set, and of the addresses that d has glue for.
func (d *delegation) ownTTLIn(r *reply.Reply) uint32 {
	ttl := uint32(math.MaxUint32)
	takeAddresses := func(set *wire.RRset) {
		isAddress := set.Type == wire.TypeA || set.Type == wire.TypeAAAA
		if isAddress && wire.Find(d.entry.Extra, set.Name, set.Type) != nil {
			ttl = min(ttl, set.TTL)
		}
	}
	if r.NS != nil && r.NS.Name == d.Name {
		ttl = r.NS.TTL
	}
	for i := range r.Glue {
		takeAddresses(&r.Glue[i])
	}
	if r.Data != nil {
		takeAddresses(r.Data)
	}
	return ttl
}

// gainsServersFrom reports whether set, which may be nil, is the zone's own NS set and has a name that d lacks.
func (d *delegation) gainsServersFrom(set *wire.RRset) bool {
	if set == nil || set.Name != d.Name {
		return false
	}
	return slices.ContainsFunc(serverNamesIn(set), func(name wire.Name) bool { return !slices.Contains(d.names, name) })
}
