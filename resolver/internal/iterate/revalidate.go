package iterate

// Asking a parent again about a delegation that it gave, before that has expired
// (draft-ietf-dnsop-ns-revalidation). If the parent cannot be had, its earlier word stands.

import (
	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/wire"
)

// referralOf returns the question whose lookup asks the parent of zone.
// It is of type A, as a minimised query is, so the parent sees nothing new.
func referralOf(zone wire.Name) store.Question { return store.Ask(zone, wire.TypeA, store.Referral) }

// currentDelegation is closestDelegation, once the parents of the zones on the way have confirmed
// those whose own TTL has passed.
func currentDelegation(f *Fetcher, name wire.Name) *delegation {
	d := closestDelegation(f, name)
	if d.overdue == "" {
		return d
	}
	f.Link(referralOf(d.overdue))
	return closestDelegation(f, name)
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
		return closestDelegation(f, w.q.Home())
	}
	if asked {
		f.view.PutFailure(q, store.Failure(end.Err, store.OfName))
	}
	return nil
}

// fetchReferral walks down to the zone. If its parent answers for the name itself, the delegation is withdrawn.
func fetchReferral(f *Fetcher, q store.Question) *Finished {
	w := walk{fetcher: f, q: q}
	end := w.from(currentDelegation(f, q.Name.Parent()))
	if end.response != nil {
		f.view.Zones().WithdrawDelegation(q.Name)
	}
	if !end.Failed() {
		end.Entry = cache.Entry{Origin: cache.OriginReferral}
	}
	return w.finished(end)
}
