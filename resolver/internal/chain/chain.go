// Package chain follows aliases, and puts their links together into an answer. It fetches nothing:
// a Chain says which link it needs next, and is given that whenever it has been found.
package chain

import (
	"net/netip"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/specialuse"
	"github.com/rootward/rootward/wire"
)

// maxAliases is twice the longest chains that content networks use.
const maxAliases = 16

// Query is a question, and how it is to be treated. resolver.Query describes the fields.
type Query struct {
	wire.Question
	Purpose store.Purpose
	Refresh bool
	Subnet  netip.Prefix
	StopAt  func(target wire.Name) bool
	Private *policy.Private
	Client  share.Client
}

// StopsAt reports whether the caller has records of its own for the target of an alias.
func (q *Query) StopsAt(target wire.Name) bool { return q.StopAt != nil && q.StopAt(target) }

// GoesOnFrom reports whether l is an alias that q follows.
func (q *Query) GoesOnFrom(l *store.Link) bool {
	return store.IsAlias(&l.Entry) && q.Type != wire.TypeCNAME && q.Type != wire.TypeANY
}

// Rules are what a chain is built by.
type Rules struct {
	Store  *store.Store
	Policy *policy.Policy
	// SpecialUse answers its names in place of any server. It may be nil.
	SpecialUse *specialuse.Zones
	// Local does so before that, for the names for which it returns a reply. It may be nil.
	Local func(wire.Question) *wire.Message
}

// OwnReply returns the reply to q if its name must not reach the public DNS, and otherwise nil.
func (r Rules) OwnReply(q wire.Question) (m *wire.Message) {
	if r.Local != nil {
		m = r.Local(q)
	}
	if m == nil && r.SpecialUse != nil {
		m, _ = r.SpecialUse.Answer(q, r.Policy.HasRoute)
	}
	return m
}

// Step is the question about one name in a chain.
type Step struct {
	store.Question
	// Forced says that not even a cached failure will do.
	Forced bool
}

// Chain is the answering of one query. Each alias is looked up by itself: a server has no say over where
// its alias leads. It is for one goroutine at a time.
type Chain struct {
	query    *Query
	rules    Rules
	builder  builder
	name     wire.Name // whose link is needed next
	complete bool
	aliases  int
	afresh   bool
}

// New returns a chain that has no link yet.
func New(q *Query, rules Rules) Chain {
	return Chain{query: q, rules: rules, builder: newBuilder(), name: q.Name}
}

// Next returns the step whose link is needed, or false once the answer is complete.
func (c *Chain) Next() (Step, bool) {
	if c.complete {
		return Step{}, false
	}
	if l, ok := c.ownLink(c.name); ok {
		c.Add(&l)
		return c.Next()
	}
	forced := c.query.Refresh && c.aliases == 0 && !c.afresh
	step := Step{Question: c.questionAbout(c.name), Forced: forced}
	step.FirstHand = forced || c.afresh
	return step, true
}

func (c *Chain) questionAbout(name wire.Name) store.Question {
	q := store.Ask(name, c.query.Type, c.query.Purpose)
	if c.rules.Policy.Tailors(q.Question) {
		q.Subnet = policy.Coarsen(c.query.Subnet)
	}
	return q
}

// Add takes in the link for the step that Next gave.
func (c *Chain) Add(l *store.Link) {
	q := c.query
	if l.Origin == cache.OriginFailure || (l.Security == wire.Bogus && q.Purpose == store.Validated) {
		c.fail(l.Security, l.Err)
		return
	}
	c.builder.add(l, c.reuseFor(l))
	if q.GoesOnFrom(l) {
		c.follow(l.Target())
		return
	}
	c.finish()
	if err := checkSentinel(q, &c.builder.answer, c.rules.Policy.Anchors()); err != nil {
		c.builder.answer = Failed(wire.Secure, err)
	}
}

// reuseFor returns the seconds for which anyone may be given l: none, if that depends on who asks.
func (c *Chain) reuseFor(l *store.Link) uint32 {
	if c.query.Private != nil || c.rules.Policy.Tailors(wire.Question{Name: c.name, Type: c.query.Type}) {
		return 0
	}
	return c.rules.Store.ReuseFor(&l.Entry)
}

func (c *Chain) follow(target wire.Name) {
	q := c.query
	c.name = target
	c.aliases++
	switch a, loops := &c.builder.answer, wire.Find(c.builder.answer.Records, target, wire.TypeCNAME) != nil; {
	case loops && a.Stale && a.Err != nil: // the loop may be long mended
		c.fail(wire.Indeterminate, a.Err)
	case loops:
		c.fail(wire.Indeterminate, wire.Errorf(wire.CodeOther, "the aliases of %s form a loop at %s", q.Name, target))
	case q.StopsAt(target):
		c.builder.answer.StoppedAt = target
		c.finish()
	case c.aliases > maxAliases:
		c.rules.Store.Counters.Limits.Aliases.Add(1)
		err := wire.Errorf(wire.CodeOther, "%s leads through more than %d aliases", q.Name, maxAliases)
		c.fail(wire.Indeterminate, err)
	}
}

func (c *Chain) finish() {
	c.complete = true
	c.builder.finish()
}

func (c *Chain) fail(security wire.Security, err *wire.Error) {
	c.complete = true
	c.builder = builder{answer: Failed(security, err)}
}

// Complete adds the links that find has. It returns false at the first that find lacks.
func (c *Chain) Complete(find func(Step) (store.Link, bool)) bool {
	for step, more := c.Next(); more; step, more = c.Next() {
		l, found := find(step)
		if !found {
			return false
		}
		c.Add(&l)
	}
	return true
}

// Answer is for a chain that is complete.
func (c *Chain) Answer() Answer { return c.builder.answer }

// IsInconsistent reports whether the answer has proofs from before and after a change of one zone,
// which no client could check together.
func (c *Chain) IsInconsistent() bool { return c.builder.inconsistent }

// StartAfresh begins an inconsistent chain again, with steps that pass over cached answers.
// It returns false if there is no need, or if that has been tried.
func (c *Chain) StartAfresh() bool {
	if !c.IsInconsistent() || c.afresh {
		return false
	}
	*c = New(c.query, c.rules)
	c.afresh = true
	return true
}

// LikelySteps returns the questions that will follow the next one, if the server that gave l is right about where
// its alias leads. Call it after Add. A server that lies causes only lookups that its own alias could have caused.
func (c *Chain) LikelySteps(l *store.Link) (likely []store.Question) {
	if c.complete || c.afresh || c.isOwn(c.name) {
		return nil
	}
	for _, name := range l.LaterTargets {
		if c.isOwn(name) || c.query.StopsAt(name) {
			break
		}
		likely = append(likely, c.questionAbout(name))
	}
	return likely
}

func (c *Chain) isOwn(name wire.Name) bool {
	return c.rules.OwnReply(wire.Question{Name: name, Type: c.query.Type}) != nil
}

// ownLink returns the link for a name that must not reach the public DNS.
func (c *Chain) ownLink(name wire.Name) (store.Link, bool) {
	q := wire.Question{Name: name, Type: c.query.Type}
	m := c.rules.OwnReply(q)
	if m == nil {
		return store.Link{}, false
	}
	e := cache.Entry{Origin: cache.OriginAnswer, Security: wire.Insecure}
	if len(m.Answer) > 0 {
		e.RRset = m.Answer[0]
		return store.Link{Entry: e}, true
	}
	e.RRset = wire.RRset{Name: name, Type: q.Type}
	if len(m.Authority) > 0 {
		e.TTL = m.Authority[0].TTL
	}
	e.Extra = m.Authority
	e.Origin = cache.OriginNoData
	if m.Rcode == wire.NXDomain {
		e.Origin = cache.OriginNXDomain
	}
	return store.Link{Entry: e}, true
}
