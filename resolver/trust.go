package resolver

import (
	"slices"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/predict"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

func (t *task) validator() *validate.Validator {
	return &validate.Validator{
		Source:     trustSource{t},
		Anchors:    t.policy,
		Budget:     &t.budget.crypto,
		Memo:       &t.res.signatures,
		Now:        t.cfg.Now,
		MinTTL:     uint32(t.cfg.MinTTL / time.Second),
		RejectSHA1: t.cfg.RejectSHA1,
	}
}

// validate judges e, which a server of zone gave for q. If it fails, it reports whether another server might do better.
func (t *task) validate(zone wire.Name, q question, e *cache.Entry) (blameServer bool) {
	grounds := t.validator().Judge(zone, q.Question, e)
	t.counters.verdicts[e.Security].Add(1)
	t.traceVerdict(e)
	if e.Security == wire.Secure && !q.subnet.IsValid() {
		t.keepForSynthesis(e, grounds)
	}
	return grounds.BlameServer
}

// validateAfterwards judges what a client that set CD has been given, so that it is kept only if it is good.
func (t *task) validateAfterwards(q question, result *outcome) {
	q = q.as(validated)
	later := *t
	later.flight = new(flight) // nobody waits for this
	later.tracer = nil
	t.alongside(func() {
		l, _ := later.conclude(result.zone.Name, q, result.response)
		if l.Security == wire.Bogus {
			l.TTL = min(l.TTL, minFailureTTL)
			later.store(q, &l) // in place of the same data, unchecked and for longer
		}
		if l.failed() {
			later.lookup(q) // another server may do better
			return
		}
		later.store(q, &l)
		later.tellOtherNodes(q, &l)
	})
}

// fetchTrustAlongside lets the queries that validation will need leave together with the zone's first.
func (t *task) fetchTrustAlongside(q question, d *delegation) {
	keys := ask(d.Name, wire.TypeDNSKEY, validated)
	if !q.checked() || d.Configured() || q.Question == keys.Question || t.policy.AnchorFor(d.Name) == "" {
		return
	}
	_, anchored := t.policy.AnchorAt(d.Name)
	top, known := t.recall(cutQuestion(d.Name))
	seemsSigned := !known && wire.Find(d.extra, d.Name, wire.TypeDS) != nil
	if anchored || validate.StartsSignedZone(&top.Entry) || seemsSigned {
		if _, cached := t.recall(keys); !cached {
			t.alongside(func() { t.lookup(keys) })
			return
		}
	}
	if !known && !anchored {
		t.alongside(func() { t.lookup(cutQuestion(d.Name)) })
	}
}

func cutKey(name wire.Name) cache.Key {
	return cache.Key{Name: name, Type: wire.TypeDS, Kind: cache.KindCut}
}

func (t *task) findCut(name wire.Name) link {
	e := t.validator().FindCut(name)
	if validate.StartsNoZone(&e) {
		t.forgetDelegation(name) // any referral to it was false
	}
	return link{Entry: e}
}

// reconsiderCut forgets that name was proven to be no zone, since a referral to it has come. The zone may be new.
func (t *task) reconsiderCut(name wire.Name) {
	if known, _ := t.recallStored(cutQuestion(name)); !validate.StartsNoZone(&known.Entry) {
		return
	}
	t.cache.Delete(cutKey(name))
	t.cache.Delete(cache.Key{Name: name, Type: wire.TypeDS})
	t.budget.fleeting.forgetLink(cutQuestion(name))
}

func (t *task) showAnchorKeys(e *cache.Entry) {
	if e.Type == wire.TypeDNSKEY && len(e.Data) > 0 && t.cfg.OnAnchorKeys != nil && t.policy.anchors[e.Name] != nil {
		t.cfg.OnAnchorKeys(e.RRset)
	}
}

// trustSource fetches the chain of trust by ordinary lookups. It is a validate.Source.
type trustSource struct{ task *task }

func (s trustSource) Cut(name wire.Name) cache.Entry { return s.task.lookup(cutQuestion(name)).Entry }

func (s trustSource) ZoneAbove(name wire.Name) wire.Name {
	return s.task.closestDelegation(name.Parent()).Name
}

func (s trustSource) Keys(zone wire.Name) cache.Entry {
	return s.task.lookup(ask(zone, wire.TypeDNSKEY, validated)).Entry
}

func (s trustSource) FreshKeys(zone wire.Name) cache.Entry {
	return s.task.lookupAfresh(ask(zone, wire.TypeDNSKEY, validated)).Entry
}

// DS saves a query if the set, or the denial of one, came with the referral.
func (s trustSource) DS(name, above wire.Name) cache.Entry {
	q := ask(name, wire.TypeDS, validated)
	if r, ok := s.fromReferral(name); ok {
		if l, _ := s.task.conclude(above, q, &r); !l.failed() {
			return l.Entry
		}
	}
	l := s.task.lookup(q)
	if l.Security == wire.Bogus && l.Err.Code == wire.CodeSignaturesMissing {
		if e, ok := s.withoutSOA(q, above); ok {
			return e
		}
	}
	return l.Entry
}

// withoutSOA judges a denial of DS by its proof alone, as one in a referral is. Some parents leave their SOA unsigned.
func (s trustSource) withoutSOA(q question, above wire.Name) (cache.Entry, bool) {
	e := s.task.lookup(q.as(unchecked)).Entry
	proofs := reply.ProofsIn(e.Extra)
	if e.Origin != cache.OriginNoData || proofs == nil {
		return e, false
	}
	l, _ := s.task.conclude(above, q, &upstream.Response{Reply: reply.Reply{Kind: reply.NoData, Proofs: proofs}})
	return l.Entry, !l.failed()
}

// fromReferral makes the reply that a DS query would have had, if the evidence for it is signed and not
// about to expire.
func (s trustSource) fromReferral(name wire.Name) (r upstream.Response, ok bool) {
	d, ok := s.task.closestZone(name, name)
	if !ok {
		return r, false
	}
	r.Protocol = d.Protocol
	r.Reply = reply.Reply{Kind: reply.NoData, Proofs: reply.ProofsIn(d.Extra)}
	evidence := r.Reply.Proofs
	if ds := wire.Find(d.Extra, name, wire.TypeDS); ds != nil {
		r.Reply = reply.Reply{Kind: reply.Answer, Data: ds}
		evidence = []wire.RRset{*ds}
	}
	unfit := func(set wire.RRset) bool {
		return len(set.Sigs) == 0 || (d.Age > 0 && set.TTL <= predict.Window(set.TTL+d.Age))
	}
	return r, evidence != nil && !slices.ContainsFunc(evidence, unfit)
}
