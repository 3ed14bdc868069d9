package iterate

// Asking a parent again about a delegation that it gave, before that has expired
// (draft-ietf-dnsop-ns-revalidation). If the parent cannot be had, its earlier word stands.

import (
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

// afterFailure returns where to walk again, if the servers of d have all failed because the zone has moved or gone.
// Otherwise it returns nil, and the parent is left alone for ever longer (RFC 9520 §3.3).
func (w *walk) afterFailure(end *ending) *delegation {
	f, d := w.fetcher, end.zone
	serversFailed := end.response == nil && end.Failed() && end.Err.Code != wire.CodeNetwork
	if !serversFailed || !d.isFromCache() || circumstances(f) != store.OfName {
		return nil
	}
	q, asked := referralOf(d.Name), false
	if _, askedLately := f.view.Failure(q); !askedLately && !d.isSuperseded(f) {
		l, ours := f.Fetch(q)
		asked = ours && !l.Failed()
	}
	if d.isSuperseded(f) {
		return w.closest()
	}
	if asked {
		f.view.PutFailure(q, store.Failure(end.Err, store.OfName))
	}
	return nil
}

// fetchReferral walks down to the zone. If its parent answers for the name itself, the delegation is withdrawn.
func fetchReferral(f *Fetcher, q store.Question) *Finished {
	w := walk{fetcher: f, q: q}
	end := w.from(w.current())
	if moved := w.afterFailure(end); moved != nil { // the parent has moved too
		end = w.from(moved)
	}
	if end.response != nil {
		f.view.Zones().WithdrawDelegation(q.Name)
	}
	if !end.Failed() {
		end.Entry = cache.Entry{Origin: cache.OriginReferral}
	}
	return w.finished(end)
}
