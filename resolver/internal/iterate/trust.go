package iterate

import (
	"slices"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// conclude turns the final reply from a server of zone into a link, validated if q asks for that.
// If it fails, it reports whether another server might do better.
func conclude(f *Fetcher, zone wire.Name, q store.Question, r *upstream.Response) (l store.Link, blameServer bool) {
	e := f.view.Store.EntryFor(q.Question, &r.Reply)
	e.Protocol = r.Protocol
	cause := store.OfName
	if q.Checked() {
		blameServer, cause = newTrust(f).judge(zone, q, &e)
	}
	explainRouted(f, q, r, &e)
	if r.Unconfirmed && e.Security != wire.Secure {
		e.TTL = min(e.TTL, store.MinFailureTTL)
	}
	switch {
	case e.Security == wire.Indeterminate:
		return store.Failure(e.Err, cause), blameServer
	case r.Reply.Kind == reply.DNAME:
		e = store.Redirect(q.Name, e)
	case q.Type == wire.TypeANY && r.Reply.Kind == reply.Answer && e.Type != wire.TypeCNAME:
		e = store.Wrap(wire.TypeANY, e)
	}
	scope := min(r.Scope, policy.LongestSubnet(q.Subnet))
	return store.Link{Entry: e, Scope: scope, Cause: cause, LaterTargets: r.Reply.LaterTargets}, blameServer
}

// fetchTrustAlongside lets the queries that validation will need leave together with the zone's first.
func fetchTrustAlongside(f *Fetcher, q store.Question, d *delegation) {
	keys := keysOf(d.Name)
	if !q.Checked() || d.Configured() || q.Question == keys.Question || f.view.Policy.AnchorFor(d.Name) == "" {
		return
	}
	_, anchored := f.view.Policy.AnchorAt(d.Name)
	top, known := f.recall(store.AskCut(d.Name))
	seemsSigned := !known && d.hasDS()
	if anchored || validate.StartsSignedZone(&top.Entry) || seemsSigned {
		if _, cached := f.recall(keys); !cached {
			f.alongside(func() { f.Link(keysOf(d.Name)) })
			return
		}
	}
	if !known && !anchored {
		f.alongside(func() { f.Link(store.AskCut(d.Name)) })
	}
}

func keysOf(zone wire.Name) store.Question { return store.Ask(zone, wire.TypeDNSKEY, store.Validated) }

func findCut(f *Fetcher, name wire.Name) store.Link {
	t := newTrust(f)
	e := t.validator.FindCut(name)
	if validate.StartsNoZone(&e) {
		f.view.Zones().ForgetDelegation(name) // any referral to it was false
	}
	return store.Link{Entry: e, Cause: t.causeOf(&e)}
}

// trust is one use of the validator, for which it fetches the chain of trust by ordinary lookups.
// It is a validate.Source.
type trust struct {
	fetcher   *Fetcher
	validator validate.Validator
	// cause is the highest among the links that it has handed over.
	cause store.Cause
}

func newTrust(f *Fetcher) *trust {
	t := &trust{fetcher: f}
	t.validator = validate.Validator{
		Source:     t,
		Anchors:    f.view.Policy,
		Budget:     &f.job.allowance().crypto,
		Memo:       &f.walker.signatures,
		Now:        f.walker.cfg.Now,
		MinTTL:     uint32(f.view.Store.MinTTL / time.Second),
		RejectSHA1: f.walker.cfg.RejectSHA1,
	}
	return t
}

// judge validates e, which a server of zone gave for q.
func (t *trust) judge(zone wire.Name, q store.Question, e *cache.Entry) (blameServer bool, cause store.Cause) {
	f := t.fetcher
	if store.IsDenial(e) {
		t.validator.MinTTL = uint32(f.view.Store.MinNegativeTTL / time.Second)
	}
	grounds := t.validator.Judge(zone, q.Question, e)
	f.view.Store.Counters.Verdicts[e.Security].Add(1)
	if (e.Security == wire.Secure || e.Security == wire.Insecure) && !f.view.Policy.HasRoute(e.Name) {
		f.view.Store.Counters.Public.Add(1)
	}
	if f.tracer != nil {
		f.tracer.Judged(*e)
	}
	if e.Security == wire.Secure && !q.Subnet.IsValid() {
		f.view.Proofs().Keep(e, grounds)
	}
	return grounds.BlameServer, t.causeOf(e)
}

// causeOf returns that of an entry which the validator has judged.
func (t *trust) causeOf(e *cache.Entry) store.Cause {
	if e.Security == wire.Bogus || e.Security == wire.Indeterminate {
		return t.cause
	}
	return store.OfName
}

func (t *trust) handOver(l store.Link) cache.Entry {
	t.cause = max(t.cause, l.Cause)
	return l.Entry
}

func (t *trust) Cut(name wire.Name) cache.Entry {
	return t.handOver(t.fetcher.Link(store.AskCut(name)))
}

func (t *trust) ZoneAbove(name wire.Name) wire.Name { return t.fetcher.ClosestZone(name.Parent()).Name }

func (t *trust) Keys(zone wire.Name) cache.Entry { return t.handOver(t.fetcher.Link(keysOf(zone))) }

func (t *trust) FreshKeys(zone wire.Name) cache.Entry {
	q := keysOf(zone)
	q.FirstHand = true
	return t.handOver(t.fetcher.Link(q))
}

// DS saves a query if the set, or the denial of one, came with the referral.
func (t *trust) DS(name, above wire.Name) cache.Entry {
	q := store.Ask(name, wire.TypeDS, store.Validated)
	if r, ok := t.fromReferral(name); ok {
		if l, _ := conclude(t.fetcher, above, q, &r); !l.Failed() {
			return l.Entry
		}
	}
	e := t.handOver(t.fetcher.Link(q))
	if e.Security == wire.Bogus && e.Err.Code == wire.CodeSignaturesMissing {
		if byProof, ok := t.withoutSOA(q, above); ok {
			return byProof
		}
	}
	return e
}

// withoutSOA judges a denial of DS by its proof alone, as one in a referral is. Some parents leave their SOA unsigned.
func (t *trust) withoutSOA(q store.Question, above wire.Name) (cache.Entry, bool) {
	e := t.handOver(t.fetcher.Link(q.As(store.Unchecked)))
	proofs := reply.ProofsIn(e.Extra)
	if e.Origin != cache.OriginNoData || proofs == nil {
		return e, false
	}
	l, _ := conclude(t.fetcher, above, q, &upstream.Response{Reply: reply.Reply{Kind: reply.NoData, Proofs: proofs}})
	return t.handOver(l), !l.Failed()
}

// fromReferral makes the reply that a DS query would have had, if the evidence for it is signed and not
// about to expire.
func (t *trust) fromReferral(name wire.Name) (r upstream.Response, ok bool) {
	d, _ := t.fetcher.view.Zones().Closest(name, name)
	r.Protocol = d.Protocol
	r.Reply = reply.Reply{Kind: reply.NoData, Proofs: reply.ProofsIn(d.Extra)}
	evidence := r.Reply.Proofs
	if ds := wire.Find(d.Extra, name, wire.TypeDS); ds != nil {
		r.Reply = reply.Reply{Kind: reply.Answer, Data: ds}
		evidence = []wire.RRset{*ds}
	}
	unfit := func(set wire.RRset) bool {
		return len(set.Sigs) == 0 || (d.Age > 0 && set.TTL <= store.Window(set.TTL+d.Age))
	}
	return r, evidence != nil && !slices.ContainsFunc(evidence, unfit)
}
