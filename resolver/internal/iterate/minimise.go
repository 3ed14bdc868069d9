package iterate

import (
	"strings"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

// MAX_MINIMISE_COUNT and MINIMISE_ONE_LAB of RFC 9156 §2.3.
const (
	maxMinimised    = 10
	oneLabelAtATime = 4
)

// minimiser chooses how much of a name to show to each zone (RFC 9156).
type minimiser struct {
	name  wire.Name
	off   bool
	asked int // ancestors so far
	// seeksParent asks for the NS set of every ancestor, to find the zone that holds a DS record.
	seeksParent bool
	// deniedBy is the zone that has said, without proof, that an ancestor does not exist.
	deniedBy wire.Name
}

// after returns the ancestor to ask about next, given that there is no cut down to known.
// It is zero when the whole name is next.
func (m *minimiser) after(known wire.Name) wire.Name {
	next := m.name.Suffix(known.Labels() + 1)
	if !m.seeksParent {
		next = m.longerThan(known)
	}
	if next == m.name {
		return ""
	}
	m.asked++
	return next
}

// longerThan adds one label at first, and then as many as it takes to reach the whole name in time.
func (m *minimiser) longerThan(known wire.Name) wire.Name {
	if m.off || m.asked >= maxMinimised {
		return m.name
	}
	have, more := known.Labels(), 1
	if m.asked >= oneLabelAtATime {
		more = max((m.name.Labels()-have)/(maxMinimised-m.asked), 1)
	}
	next := m.name.Suffix(have + more)
	if strings.HasPrefix(next.FirstLabel(), "_") { // the labels of services are rarely cuts
		return m.name
	}
	return next
}

// maySeekParent reports whether there are labels between d and the name that have not been searched for a cut.
func (m *minimiser) maySeekParent(d *delegation) bool {
	return !m.seeksParent && d.Role != reply.Forwarder && m.name.Parent() != d.Name
}

// askMinimised asks d's servers about ever longer ancestors of the name. It returns the
// next zone, or the walk's end if an ancestor provably does not exist. Otherwise, and
// after any trouble, it asks about the whole name.
func (w *walk) askMinimised(d *delegation, m *minimiser) (end *ending, next *delegation) {
	view := &w.fetcher.view
	for name := m.after(d.Name); name != ""; name = m.after(name) {
		if view.Zones().KnowsNoCut(d.Name, name) {
			continue
		}
		ancestor := store.Ask(name, wire.TypeA, w.q.Purpose)
		switch r, cause := w.askAncestor(d, ancestor); {
		case r == nil:
			return w.askWholeAfter(cause, d, m)
		case r.Reply.Kind == reply.DNAME:
			return w.askWhole(d, m)
		case r.Reply.Kind == reply.Referral:
			return nil, acceptReferral(w.fetcher, d, r)
		case r.Reply.Kind == reply.NXDomain:
			if end := w.provenAbsent(d, ancestor, r); end != nil {
				return end, nil
			}
			m.deniedBy = d.Name
			return w.askWhole(d, m)
		default: // the reply is not kept as an answer: it was neither validated nor confirmed
			view.Zones().NoteNoCut(d.Name, name, view.Store.EntryFor(ancestor.Question, &r.Reply).TTL)
		}
	}
	return w.askWhole(d, m)
}

// askWholeAfter is askWhole once a question about an ancestor has failed. That one may have used up the search
// for the zone's servers, so if there is no reply now either, its cause counts too.
func (w *walk) askWholeAfter(earlier store.Cause, d *delegation, m *minimiser) (end *ending, next *delegation) {
	end, next = w.askWhole(d, m)
	if end != nil && end.response == nil {
		end.Cause = max(end.Cause, earlier)
	}
	return end, next
}

// askAncestor returns a usable reply, or else nil and whose failure that is.
func (w *walk) askAncestor(d *delegation, ancestor store.Question) (*upstream.Response, store.Cause) {
	z := w.ask(d, ancestor)
	z.request.Minimised = true
	defer z.close()
	r, failure := z.next()
	if r != nil {
		noteOwnWord(w.fetcher, d, r)
	}
	return r, failure.Cause
}

// seekZoneBelow returns the first zone between d and the name, even if d's servers hold it too, or nil.
func (w *walk) seekZoneBelow(d *delegation, m *minimiser) *delegation {
	for name := m.after(d.Name); name != ""; name = m.after(name) {
		r, _ := w.askAncestor(d, store.Ask(name, wire.TypeNS, store.Unchecked))
		if r == nil {
			continue
		}
		if r.Reply.Kind == reply.Referral {
			return acceptReferral(w.fetcher, d, r)
		}
		if r.Reply.Kind == reply.Answer && r.Reply.Data.Type == wire.TypeNS {
			r.Reply.Data = nil // which in a referral is the DS set
			return acceptReferral(w.fetcher, d, r)
		}
	}
	return nil
}

// provenAbsent believes an NXDOMAIN for an ancestor only if it validates, since broken servers say it of
// empty non-terminals.
func (w *walk) provenAbsent(d *delegation, ancestor store.Question, r *upstream.Response) *ending {
	p := w.fetcher.view.Policy
	if r.Reply.Proofs == nil || p.Ceiling(w.q.Home()) != p.Ceiling(ancestor.Name) {
		return nil
	}
	l, _ := conclude(w.fetcher, d.Name, ancestor, r)
	if l.Security != wire.Secure || l.Origin != cache.OriginNXDomain || store.IsSignedOnline(&l.Entry) {
		return nil
	}
	w.fetcher.view.Put(ancestor, &l)
	l.Name = w.q.Name
	l.Type = w.q.Type
	return &ending{Link: l, zone: d}
}
