package resolver

import (
	"cmp"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

// cut says how the chain of trust passes name, which must lie within an anchor:
//
//	Secure, with Data     a signed zone starts here, and Data is its usable DS records
//	Secure, without       no zone starts here
//	Insecure              the chain ends at or above name
//	Bogus, Indeterminate  Err says why it cannot be told
func (t *task) cut(name wire.Name) cache.Entry {
	if ds, ok := t.policy.anchors[name]; ok {
		return t.usableCut(cache.Entry{RRset: wire.RRset{Name: name, Type: wire.TypeDS, Data: ds}, Security: wire.Secure})
	}
	return t.lookup(cutQuestion(name)).Entry
}

func cutQuestion(name wire.Name) question {
	q := ask(name, wire.TypeDS, true)
	q.cut = true
	return q
}

func (t *task) usableCut(e cache.Entry) cache.Entry {
	if e.Data, e.Err = (dnssec.Verifier{RejectSHA1: t.cfg.RejectSHA1}).UsableDS(&e.RRset); e.Err != nil {
		e.Security = wire.Insecure
	}
	return e
}

// findCut works out cut from the zone above, else from the referral, else by a DS query.
func (t *task) findCut(name wire.Name) cache.Entry {
	above := t.closestDelegation(name.Parent()).Name
	if anchor := t.policy.anchorFor(name.Parent()); !above.Below(anchor) {
		above = cmp.Or(anchor, above)
	}
	e := t.cut(above)
	if e.Security == wire.Secure {
		var ok bool
		if e, ok = t.cutFromReferral(above, name); !ok {
			e = t.lookup(ask(name, wire.TypeDS, true)).Entry
		}
	}
	return t.cutFrom(name, &e)
}

// cutFromReferral validates the DS set, or the denial of one, that came with the delegation.
func (t *task) cutFromReferral(above, name wire.Name) (cache.Entry, bool) {
	d, ok := t.cache.Fresh(delegationKey(name, cache.KindDelegation))
	r := reply.Reply{Kind: reply.NoData, Data: wire.Find(d.Extra, name, wire.TypeDS), Proofs: reply.ProofsIn(d.Extra)}
	if r.Data != nil {
		r.Kind = reply.Answer
	}
	if !ok || (r.Data == nil && r.Proofs == nil) {
		return cache.Entry{}, false
	}
	for _, set := range d.Extra {
		if (set.Type == wire.TypeDS || reply.IsProof(set.Type)) && (len(set.Sigs) == 0 || d.Age > 0 && set.TTL <= (set.TTL+d.Age)/prefetchShare) {
			return cache.Entry{}, false
		}
	}
	e, _ := t.conclude(&delegation{Zone: upstream.Zone{Name: above}}, ask(name, wire.TypeDS, true), &upstream.Response{Reply: r, Protocol: d.Protocol})
	return e, !failed(&e)
}

// cutFrom reduces the answer to a DS query to what cut returns.
func (t *task) cutFrom(name wire.Name, answer *cache.Entry) cache.Entry {
	e := cache.Entry{RRset: wire.RRset{Name: name, Type: wire.TypeDS, TTL: answer.TTL}, Origin: cache.OriginReferral, Security: answer.Security, Err: answer.Err}
	switch {
	case failed(answer):
		e.Origin = cache.OriginFailure
	case answer.Security != wire.Secure:
	case answer.Type == wire.TypeDS && len(answer.Data) > 0:
		e.Data = answer.Data
		return t.usableCut(e)
	case answer.Origin == cache.OriginNoData && dnssec.ShowsDelegation(name, answer.Extra):
		e.Security = wire.Insecure
	}
	if e.Security == wire.Secure {
		t.cache.Delete(delegationKey(name, cache.KindDelegation)) // any referral to it was false
	}
	return e
}

// descend looks for the end of the chain of trust between the secure zone and
// bottom, a label at a time. The result bears the name of the last signed zone passed.
func (t *task) descend(zone, bottom wire.Name) cache.Entry {
	last := cache.Entry{Security: wire.Secure}
	for labels := zone.Labels() + 1; labels <= bottom.Labels() && last.Security == wire.Secure; labels++ {
		if last = t.cut(bottom.Suffix(labels)); last.Security == wire.Secure && len(last.Data) > 0 {
			zone = last.Name
		}
	}
	last.Name = zone
	return last
}

// keys returns the DNSKEY set of a zone whose cut is secure. It is Secure, with keys, or else a failure.
func (t *task) keys(zone wire.Name) cache.Entry {
	q := ask(zone, wire.TypeDNSKEY, true)
	e := t.lookup(q).Entry
	if e.Security == wire.Insecure { // perhaps cached before the zone was signed
		t.cache.Delete(cache.Key{Name: zone, Type: wire.TypeDNSKEY})
		e = t.lookup(q).Entry
	}
	switch {
	case e.Security == wire.Indeterminate:
		e.Err = wire.Errorf(e.Err.Code, "the keys of %s could not be fetched: %s", zoneText(zone), e.Err.Text)
	case e.Security != wire.Bogus && (e.Security != wire.Secure || e.Type != wire.TypeDNSKEY || len(e.Data) == 0):
		e.Security, e.Err = wire.Bogus, noKeys(zone)
	}
	return e
}

func cutKey(name wire.Name) cache.Key {
	return cache.Key{Name: name, Type: wire.TypeDS, Kind: cache.KindCut}
}
