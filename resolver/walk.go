package resolver

import (
	"math"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

// maxNegativeTTL is within the one to three hours of RFC 2308 §5, in seconds.
const maxNegativeTTL = 3 * 3600

// walk follows referrals from the closest known zone to the one that answers q.
// If that fails, it makes sure that it was asking the right servers.
func (t *task) walk(q question) link {
	result, d := t.descendFrom(t.closestDelegation(q.home()), q)
	for range maxFalseReferrals {
		if !failed(&result.Entry) || !t.isFalse(d, q) {
			break
		}
		t.disown(d)
		result, d = t.descendFrom(t.closestDelegation(q.home()), q)
	}
	if result.Security != wire.Bogus {
		return result
	}
	if e, ok := t.synthesise(q); ok && e.Origin == cache.OriginNXDomain {
		return link{Entry: e} // validating it showed that the parent has withdrawn the zone
	}
	if child := t.hiddenChild(d, q); child != nil {
		if second, _ := t.descendFrom(child, q); !failed(&second.Entry) {
			return second
		}
	}
	return result
}

// descendFrom returns the outcome, and the zone whose servers it came from.
func (t *task) descendFrom(d *delegation, q question) (link, *delegation) {
	m := minimiser{name: q.Name, off: t.cfg.NoMinimisation}
	for { // each turn goes deeper, so it ends
		if glue := d.glueFor(q); glue != nil {
			return link{Entry: cache.Entry{RRset: *glue, Origin: cache.OriginReferral}}, d
		}
		t.fetchTrustAlongside(q, d)
		result, next := t.probeDown(d, q, &m)
		if result == nil && next == nil {
			result, next = t.askZone(d, q, &m)
		}
		if result != nil {
			return *result, d
		}
		d = next
	}
}

// isFalse reports whether a signed zone above proves that d is no zone at all.
func (t *task) isFalse(d *delegation, q question) bool {
	anchor := t.policy.anchorFor(d.Name)
	if !q.checked || d.Configured() || anchor == "" || anchor == d.Name {
		return false
	}
	cut := t.cut(d.Name)
	return cut.Security == wire.Secure && len(cut.Data) == 0
}

// disown forgets a false delegation, and puts last the server that gave it.
func (t *task) disown(d *delegation) {
	t.cache.Delete(delegationKey(d.Name, cache.KindDelegation))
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
		_, anchored := t.policy.anchors[zone]
		if cut, _ := t.recallAnswer(cutQuestion(zone)); anchored || len(cut.Data) > 0 {
			return t.fetchServersOf(zone, d)
		}
	}
	return nil
}

func (t *task) fetchServersOf(zone wire.Name, parent *delegation) *delegation {
	in := t.inquire(parent, ask(zone, wire.TypeNS, false))
	defer in.close()
	r, err := in.next()
	if err != nil || r.Reply.NS == nil || r.Reply.NS.Name != zone {
		return nil
	}
	e := t.serversEntry(&r, cache.OriginAuthority, parent.ttl)
	return delegationOf(&e)
}

// fetchTrustAlongside lets the queries that validation will need leave together with the zone's first.
func (t *task) fetchTrustAlongside(q question, d *delegation) {
	keys := ask(d.Name, wire.TypeDNSKEY, true)
	if !q.checked || d.Configured() || q.Question == keys.Question || t.policy.anchorFor(d.Name) == "" {
		return
	}
	_, anchored := t.policy.anchors[d.Name]
	cut, known := t.recall(cutQuestion(d.Name))
	seemsSigned := !known && wire.Find(d.extra, d.Name, wire.TypeDS) != nil
	if anchored || len(cut.Data) > 0 || seemsSigned {
		if _, cached := t.recall(keys); !cached {
			t.alongside(func() { t.lookup(keys) })
			return
		}
	}
	if !known && !anchored {
		t.alongside(func() { t.cut(d.Name) })
	}
}

// askZone puts q itself to the servers of d, and to others of them while the
// reply is bogus. It returns the result, or else the zone to go on with.
func (t *task) askZone(d *delegation, q question, m *minimiser) (result *link, next *delegation) {
	in := t.inquire(d, q)
	defer in.close()
	for range maxBogusReplies {
		r, err := in.next()
		switch {
		case err != nil && result != nil:
			return result, nil
		case err != nil:
			return &link{Entry: failure(err)}, nil
		case r.Reply.Kind == reply.Referral:
			return nil, t.follow(d, &r)
		case fromChildSide(q, &r.Reply) && m.mayInsist(d):
			m.insisting = true
			return nil, d
		}
		t.noteChildServers(d, &r)
		e, blameServer := t.conclude(d, q, &r)
		if e.Security == wire.Bogus && r.WithoutDO {
			in.requireSignatures()
			continue
		}
		if !failed(&e) && result != nil {
			t.budget.setback.Store(nil)
		}
		if !failed(&e) || result == nil {
			result = &link{e, min(r.Scope, max(q.subnet.Bits(), 0))}
		}
		if !failed(&e) || !blameServer || t.budget.crypto.Exhausted() {
			break
		}
		in.decline()
		t.noteSetback(&e)
	}
	return result, nil
}

// fromChildSide reports whether a DS query reached the zone itself, which
// happens when a server holds that and an ancestor but not the parent between.
func fromChildSide(q question, r *reply.Reply) bool {
	return q.Type == wire.TypeDS && r.Kind == reply.NoData && r.SOA != nil && r.SOA.Name == q.Name && q.Name != wire.Root
}

// conclude makes the entry for a final reply. If it is bogus, it reports whether another server might do better.
func (t *task) conclude(d *delegation, q question, r *upstream.Response) (e cache.Entry, blameServer bool) {
	e = t.entryFor(q, r)
	if q.checked {
		blameServer = t.validate(d.Name, q, &e)
		t.counters.verdicts[e.Security].Add(1)
	}
	if r.Unconfirmed && e.Security != wire.Secure {
		e.TTL = min(e.TTL, minFailureTTL)
	}
	switch {
	case e.Security == wire.Indeterminate:
		return failure(e.Err), blameServer
	case r.Reply.Kind == reply.DNAME:
		return redirect(q.Name, e), blameServer
	case q.Type == wire.TypeANY && r.Reply.Kind == reply.Answer && e.Type != wire.TypeCNAME:
		e.Extra = append([]wire.RRset{e.RRset}, e.Extra...)
		e.RRset = wire.RRset{Name: q.Name, Type: q.Type, TTL: e.TTL}
	}
	return e, blameServer
}

func (t *task) entryFor(q question, response *upstream.Response) cache.Entry {
	r := &response.Reply
	e := cache.Entry{Origin: cache.OriginAnswer, Extra: r.Proofs, Protocol: response.Protocol}
	if !r.Denies() {
		e.RRset = *r.Data
		e.TTL = t.cfg.clampTTL(e.TTL)
		return e
	}
	e.RRset = wire.RRset{Name: q.Name, Type: q.Type, TTL: r.NegativeTTL}
	e.Origin = cache.OriginNoData
	if r.Kind == reply.NXDomain {
		e.Origin = cache.OriginNXDomain
	}
	switch {
	case r.SOA != nil:
		e.Extra = append([]wire.RRset{*r.SOA}, r.Proofs...)
	case r.Proofs != nil:
		e.TTL = math.MaxUint32
	case r.NegativeTTL == 0:
		return e // RFC 2308 §5
	}
	e = withProof(e, e.Extra)
	e.TTL = t.cfg.clampTTL(min(e.TTL, maxNegativeTTL))
	return e
}
