package iterate

import (
	"math"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// walk follows referrals for one question, on one goroutine.
type walk struct {
	fetcher  *Fetcher
	q        store.Question
	contacts []Contact

	soughtUnsignedChild, recursedInstead bool
}

// ending is the link that a walk has come to, and where.
type ending struct {
	store.Link
	zone     *delegation        // nil if the link came from cached proofs
	response *upstream.Response // nil if no server gave a usable one
}

// Walk puts q to its servers. It neither reads nor stores the answer, and nobody can wait for it.
func (f *Fetcher) Walk(q store.Question) *Finished {
	w := walk{fetcher: f, q: q}
	return w.finished(w.run())
}

func (w *walk) finished(end *ending) *Finished {
	result := &Finished{Job: w.fetcher.job, Question: w.q, Link: end.Link, Response: end.response, Contacts: w.contacts}
	if end.zone != nil {
		result.Zone = end.zone.Zone
	}
	return result
}

// run goes from the closest known zone to the one that answers.
// If that fails, it makes sure that it was asking the right servers.
func (w *walk) run() *ending {
	f := w.fetcher
	end := w.from(w.current())
	serversFailed := end.Failed() && end.response == nil && end.Cause != store.Shed
	if serversFailed && !w.recursedInstead && mayRecurseInstead(f, w.q, end.zone) {
		return w.recurseInstead(end)
	}
	end = w.afterFailure(end)
	for range maxFalseReferrals {
		if !end.Failed() || !w.isFalse(end.zone) {
			break
		}
		w.disown(end.zone)
		end = w.from(closestDelegation(f, w.q.Home()))
	}
	if end.Security != wire.Bogus {
		return end
	}
	if l, _ := f.view.Proofs().Synthesise(w.q, store.Thoroughly); l.Origin == cache.OriginNXDomain {
		// Validating it showed that the parent has withdrawn the zone, or that a forwarder has made it up.
		if end.zone.Configured() {
			l.Err = end.Err
		}
		return &ending{Link: l}
	}
	child := w.hiddenChild(end.zone)
	if child == nil {
		return end
	}
	second := w.from(child)
	if !second.Failed() {
		return second
	}
	end.Cause = max(end.Cause, second.Cause)
	return end
}

func (w *walk) from(d *delegation) *ending {
	f := w.fetcher
	m := minimiser{name: w.q.Name, off: f.walker.cfg.NoMinimisation}
	for { // each turn goes deeper, so it ends
		if addresses := d.glueFor(w.q); addresses != nil {
			glue := cache.Entry{RRset: *addresses, Origin: cache.OriginReferral}
			return &ending{Link: store.Link{Entry: glue}, zone: d}
		}
		if w.q.Purpose == store.Referral && d.Name == w.q.Name {
			return &ending{Link: store.Link{Entry: d.entry}, zone: d}
		}
		fetchTrustAlongside(f, w.q, d)
		end, next := w.askZone(d, &m)
		if end != nil {
			return end
		}
		if w.q.Checked() && next != d {
			f.view.Zones().ReconsiderCut(next.Name)
		}
		d = next
	}
}

// askZone returns where the walk ends, or else the zone to go on with.
func (w *walk) askZone(d *delegation, m *minimiser) (end *ending, next *delegation) {
	if d.Role == reply.Forwarder {
		return w.askWhole(d, m)
	}
	if !m.seeksParent && !w.fetcher.view.Policy.Minimises(d.Name) {
		return w.askWhole(d, m)
	}
	if !m.seeksParent {
		return w.askMinimised(d, m)
	}
	if below := w.seekZoneBelow(d, m); below != nil {
		return nil, below
	}
	return w.askWhole(d, m)
}

// askWhole puts the question itself to the servers of d, and to others of them while the reply is bogus.
func (w *walk) askWhole(d *delegation, m *minimiser) (end *ending, next *delegation) {
	f := w.fetcher
	z := w.ask(d, w.q)
	z.request.ExpectsDenial = m.deniedBy == d.Name
	defer z.close()
	for range maxBogusReplies {
		r, failure := z.next()
		switch {
		case r == nil && z.lacksEDNS && w.findsUnsignedChild(d):
			return nil, d
		case r == nil:
			return firstFailure(end, &ending{Link: failure, zone: d}), nil
		case r.Reply.Kind == reply.Referral:
			return nil, acceptReferral(f, d, r)
		case fromChildSide(w.q, &r.Reply) && m.maySeekParent(d):
			m.seeksParent = true
			return nil, d
		}
		noteOwnWord(f, d, r)
		l, blameServer := conclude(f, d.Name, w.q, r)
		if d.isSuperseded(f) { // the old operator's word serves those who have waited for it, and nobody else
			l.TTL = 0
		}
		if !l.Failed() {
			return &ending{l, d, r}, nil
		}
		if l.Security == wire.Bogus && r.WithoutDO {
			z.requireSignatures()
			continue
		}
		end = firstFailure(end, &ending{l, d, r})
		if !blameServer || f.job.allowance().crypto.Exhausted() {
			break
		}
		z.decline(&l)
	}
	return end, nil
}

// findsUnsignedChild reports whether the name turns out to be in an unsigned zone that the servers of d hold too,
// for which they need no EDNS. It looks only once.
func (w *walk) findsUnsignedChild(d *delegation) bool {
	f, name := w.fetcher, w.q.Home()
	if w.soughtUnsignedChild || f.view.Policy.AnchorFor(name) == "" {
		return false
	}
	w.soughtUnsignedChild = true
	last, _ := newTrust(f).validator.Descend(d.Name, name)
	return last.Security == wire.Insecure
}

// firstFailure keeps the earlier of two, which says most, with the causes of both. first may be nil.
func firstFailure(first, later *ending) *ending {
	if first == nil {
		return later
	}
	first.Cause = max(first.Cause, later.Cause)
	return first
}

// fromChildSide reports whether a DS query reached the zone itself, which
// happens when a server holds that and an ancestor but not the parent between.
func fromChildSide(q store.Question, r *reply.Reply) bool {
	deniesDS := q.Type == wire.TypeDS && r.Kind == reply.NoData
	return deniesDS && r.SOA != nil && r.SOA.Name == q.Name && q.Name != wire.Root
}

// isFalse reports whether a signed zone above proves that d is no zone at all.
func (w *walk) isFalse(d *delegation) bool {
	if !w.q.Checked() || d.Configured() || w.fetcher.view.Policy.AnchorFor(d.Name) == "" {
		return false
	}
	top := newTrust(w.fetcher).validator.Cut(d.Name)
	return validate.StartsNoZone(&top)
}

// disown forgets a false delegation, and puts last the server that gave it.
func (w *walk) disown(d *delegation) {
	w.fetcher.view.Zones().ForgetDelegation(d.Name)
	if by := d.referrer; by != nil {
		servers := w.fetcher.view.Store.Cache.Servers
		servers.ServiceFailed(cache.Service{Zone: by.zone, Addr: by.server.Target.Addr}, servers.Now())
	}
}

// hiddenChild returns the signed zone that the question belongs to, if that lies below d and
// yet no referral led there: d's servers hold it too. It has servers of its own, which may do better.
func (w *walk) hiddenChild(d *delegation) *delegation {
	f := w.fetcher
	if d.Configured() || f.job.allowance().crypto.Exhausted() {
		return nil
	}
	for zone := w.q.Home(); zone.Below(d.Name); zone = zone.Parent() {
		_, anchored := f.view.Policy.AnchorAt(zone)
		if top, _ := f.view.Stored(store.AskCut(zone)); anchored || validate.StartsSignedZone(&top.Entry) {
			return w.fetchServersOf(zone, d)
		}
	}
	return nil
}

func (w *walk) fetchServersOf(zone wire.Name, parent *delegation) *delegation {
	z := w.ask(parent, store.Ask(zone, wire.TypeNS, store.Unchecked))
	defer z.close()
	r, _ := z.next()
	if r == nil || r.Reply.NS == nil || r.Reply.NS.Name != zone {
		return nil
	}
	e := serversEntry(w.fetcher, r, cache.OriginAuthority, parent.secondsLeft(w.fetcher))
	return delegationOf(w.fetcher, &e)
}

// Prime asks the hints for the root's servers (RFC 9609). It keeps the reply twice:
// as the servers to use, and as the answer that `dig +trace` begins by asking for.
func (f *Fetcher) Prime() {
	w := walk{fetcher: f, q: store.Ask(wire.Root, wire.TypeNS, f.view.Store.UsualPurpose())}
	z := w.ask(f.walker.hints, w.q)
	r, _ := z.next()
	z.close()
	if r == nil || r.Reply.Kind != reply.Answer || r.Reply.Weak {
		return
	}
	if len(r.Reply.Glue) > 0 {
		f.view.Zones().PutDelegation(serversEntry(f, r, cache.OriginPriming, math.MaxUint32))
	}
	if l, _ := conclude(f, wire.Root, w.q, r); !l.Failed() {
		f.view.Put(w.q, &l)
		f.walker.listeners.tellFinished(w.finished(&ending{l, f.walker.hints, r}))
	}
}
