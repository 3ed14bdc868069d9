package resolver

import (
	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// outcome is a link, and where it came from if that was a walk.
type outcome struct {
	link
	zone     *delegation
	response *upstream.Response // nil if no server gave a usable one
}

// walk follows referrals from the closest known zone to the one that answers q.
// If that fails, it makes sure that it was asking the right servers.
func (t *task) walk(q question) outcome {
	result := t.walkFrom(t.closestDelegation(q.home()), q)
	for range maxFalseReferrals {
		if !result.failed() || !t.isFalse(result.zone, q) {
			break
		}
		t.disown(result.zone)
		result = t.walkFrom(t.closestDelegation(q.home()), q)
	}
	if result.Security != wire.Bogus {
		return result
	}
	if l, ok := t.synthesise(q); ok && l.Origin == cache.OriginNXDomain {
		return outcome{link: l} // validating it showed that the parent has withdrawn the zone
	}
	if child := t.hiddenChild(result.zone, q); child != nil {
		if second := t.walkFrom(child, q); !second.failed() {
			return second
		}
	}
	return result
}

func (t *task) walkFrom(d *delegation, q question) outcome {
	m := minimiser{name: q.Name, off: t.cfg.NoMinimisation}
	for { // each turn goes deeper, so it ends
		if addresses := d.glueFor(q); addresses != nil {
			return outcome{link: link{Entry: cache.Entry{RRset: *addresses, Origin: cache.OriginReferral}}, zone: d}
		}
		t.fetchTrustAlongside(q, d)
		result, next := t.probeDown(d, q, &m)
		if result == nil && next == nil {
			result, next = t.askZone(d, q, &m)
		}
		if result != nil {
			return *result
		}
		if q.checked() && next != d {
			t.reconsiderCut(next.Name)
		}
		d = next
	}
}

// askZone puts q itself to the servers of d, and to others of them while the
// reply is bogus. It returns the result, or else the zone to go on with.
func (t *task) askZone(d *delegation, q question, m *minimiser) (result *outcome, next *delegation) {
	in := t.inquire(d, q)
	defer in.close()
	for range maxBogusReplies {
		r, err := in.next()
		switch {
		case err != nil && result != nil:
			return result, nil
		case err != nil:
			return &outcome{link: failure(err), zone: d}, nil
		case r.Reply.Kind == reply.Referral:
			return nil, t.acceptReferral(d, &r)
		case fromChildSide(q, &r.Reply) && m.mayInsist(d):
			m.insisting = true
			return nil, d
		}
		t.noteChildServers(d, &r)
		l, blameServer := t.conclude(d.Name, q, &r)
		switch {
		case !l.failed():
			if result != nil {
				t.budget.setback.Store(nil)
			}
			return &outcome{l, d, &r}, nil
		case l.Security == wire.Bogus && r.WithoutDO:
			in.requireSignatures()
			continue
		case result == nil:
			result = &outcome{l, d, &r}
		}
		if !blameServer || t.budget.crypto.Exhausted() {
			break
		}
		in.decline()
		if l.Security == wire.Bogus {
			t.budget.setback.Store(l.Err)
		}
	}
	return result, nil
}

// fromChildSide reports whether a DS query reached the zone itself, which
// happens when a server holds that and an ancestor but not the parent between.
func fromChildSide(q question, r *reply.Reply) bool {
	deniesDS := q.Type == wire.TypeDS && r.Kind == reply.NoData
	return deniesDS && r.SOA != nil && r.SOA.Name == q.Name && q.Name != wire.Root
}

// isFalse reports whether a signed zone above proves that d is no zone at all.
func (t *task) isFalse(d *delegation, q question) bool {
	if !q.checked() || d.Configured() || t.policy.AnchorFor(d.Name) == "" {
		return false
	}
	top := t.validator().Cut(d.Name)
	return validate.StartsNoZone(&top)
}

// disown forgets a false delegation, and puts last the server that gave it.
func (t *task) disown(d *delegation) {
	t.forgetDelegation(d.Name)
	if d.referrer != nil {
		t.blame(d.referrer.zone, d.referrer.server)
	}
}

// hiddenChild returns the signed zone that q belongs to, if that lies below d and
// yet no referral led there: d's servers hold it too. It has servers of its own, which may do better.
func (t *task) hiddenChild(d *delegation, q question) *delegation {
	if d.Configured() || t.budget.crypto.Exhausted() {
		return nil
	}
	for zone := q.home(); zone.Below(d.Name); zone = zone.Parent() {
		_, anchored := t.policy.AnchorAt(zone)
		if top, _ := t.recallStored(cutQuestion(zone)); anchored || validate.StartsSignedZone(&top.Entry) {
			return t.fetchServersOf(zone, d)
		}
	}
	return nil
}

func (t *task) fetchServersOf(zone wire.Name, parent *delegation) *delegation {
	in := t.inquire(parent, ask(zone, wire.TypeNS, unchecked))
	defer in.close()
	r, err := in.next()
	if err != nil || r.Reply.NS == nil || r.Reply.NS.Name != zone {
		return nil
	}
	e := t.serversEntry(&r, cache.OriginAuthority, parent.ttl)
	return delegationOf(&e)
}
