package iterate

// Asking a parent again about a delegation that it gave, before that has expired
// (draft-ietf-dnsop-ns-revalidation). If the parent cannot be had, its earlier word stands.

import (
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/wire"
)

// referralOf returns the question whose lookup asks the parent of zone.
// It is of type A, as a minimised query is, so the parent sees nothing new.
func referralOf(zone wire.Name) store.Question { return store.Ask(zone, wire.TypeA, store.Referral) }

// closest returns where the walk starts. One for a referral starts above the zone, and goes the way that led there:
// the parent of a zone that is left out of a forward is not asked through the forwarder.
func (w *walk) closest() *delegation {
	f := w.fetcher
	if w.q.Purpose != store.Referral {
		return closestDelegation(f, w.q.Home())
	}
	route := f.view.Policy.Route(w.q.Name)
	if route != nil && (route.Role == reply.Forwarder || route.Name == w.q.Name) {
		route = nil
	}
	return closestUnder(f, route, w.q.Name.Parent())
}

// current is closest, once the parents of the zones on the way have confirmed those whose own TTL has passed.
func (w *walk) current() *delegation {
	d := w.closest()
	if d.overdue == "" {
		return d
	}
	w.fetcher.Link(referralOf(d.overdue))
	return w.closest()
}

// afterFailure walks again, if the servers at which a walk has ended have all failed because the zone has moved or
// gone. While the zone keeps failing, its parent is left alone for ever longer (RFC 9520 §3.3).
func (w *walk) afterFailure(end *ending) *ending {
	f, d := w.fetcher, end.zone
	serversFailed := end.response == nil && end.Failed() && end.Err.Code != wire.CodeNetwork
	if !serversFailed || !d.isFromCache() || circumstances(f) != store.OfName {
		return end
	}
	q, asked, renumbered := referralOf(d.Name), false, false
	if _, askedLately := f.view.Failure(q); !askedLately && !d.isSuperseded(f) {
		l, ours := f.Fetch(q)
		asked = ours && !l.Failed()
		renumbered = !d.isSuperseded(f) && hasRenumberedServer(f, d)
	}
	if renumbered || d.isSuperseded(f) {
		end = w.from(w.closest())
	}
	if asked && end.Failed() && end.response == nil {
		f.view.PutFailure(q, store.Failure(end.Err, store.OfName))
	}
	return end
}

// maxRenumbered bounds the addresses that one failure has fetched again. Servers are renumbered together.
const maxRenumbered = 2

// hasRenumberedServer fetches again some addresses of d's servers that the parent gives no glue for.
// It reports whether one has changed.
func hasRenumberedServer(f *Fetcher, d *delegation) bool {
	var known []store.Question
	for _, name := range d.names {
		for _, t := range f.walker.cfg.Addresses.types() {
			q := store.Ask(name, t, store.Unchecked)
			l, cached := f.view.Stored(q)
			hasGlue := wire.Find(d.entry.Extra, name, t) != nil
			if cached && !hasGlue && l.Type == t && l.Data != nil && l.Age >= store.MinDelegationTTL {
				known = append(known, q)
			}
		}
	}
	return slices.ContainsFunc(known[:min(len(known), maxRenumbered)], func(q store.Question) bool {
		old, _ := f.view.Stored(q)
		if old.Security == wire.Secure { // nothing less would replace it
			q = q.As(store.Validated)
		}
		latest, _ := f.Fetch(q)
		return !latest.Failed() && !store.HaveSameRecords(&old.RRset, &latest.RRset)
	})
}

// fetchReferral walks down to the zone. If its parent answers for the name itself, the delegation is withdrawn.
func fetchReferral(f *Fetcher, q store.Question) *Finished {
	w := walk{fetcher: f, q: q}
	end := w.afterFailure(w.from(w.current())) // the parent may have moved too
	if end.response != nil {
		f.view.Zones().WithdrawDelegation(q.Name)
	}
	if !end.Failed() {
		end.Entry = cache.Entry{Origin: cache.OriginReferral}
	}
	return w.finished(end)
}
