package resolver

import (
	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// source finds the link for one name in a chain of aliases, or says that it cannot.
type source func(question) (link, bool)

// chainState is how a chase ended.
type chainState uint8

const (
	// whole chains give an answer, which may be a failure.
	whole chainState = iota
	// broken chains lack a link, and give none.
	broken
	// torn chains have proofs from before and after a change of one zone, which no client could check together.
	torn
)

// answer resolves q, however long that takes.
func (t *task) answer(q Query) Answer { return t.answerFor(q, t.cfg.purposeOf(q)) }

func (t *task) answerFor(q Query, p purpose) Answer {
	ahead := lookahead{task: t, query: &q, purpose: p}
	a, state := t.chase(q, p, func(step question) (link, bool) {
		if q.Refresh && step.Name == q.Name {
			return t.refetch(step), true
		}
		l := t.lookup(step)
		ahead.start(&l)
		return l, true
	})
	if state == torn {
		a, _ = t.chase(q, p, func(step question) (link, bool) { return t.lookupAfresh(step), true })
	}
	return a
}

// recallAnswer answers q from the cache, if it can.
func (t *task) recallAnswer(q Query) (Answer, bool) {
	a, state := t.chase(q, t.cfg.purposeOf(q), t.recall)
	return a, state == whole
}

// stepTo returns the question about one name in the chain for q, and whether its answer depends on the client.
func (t *task) stepTo(name wire.Name, q *Query, p purpose) (step question, tailored bool) {
	step = ask(name, q.Type, p)
	tailored = t.policy.tailors(step)
	if tailored {
		step.subnet = coarsen(q.Subnet)
	}
	return step, tailored
}

// chase follows aliases from q's name. Each is looked up by itself: a server has no say over where its alias leads.
func (t *task) chase(q Query, p purpose, find source) (Answer, chainState) {
	b := newAnswerBuilder()
	name := q.Name
	for range maxAliases + 1 {
		step, tailored := t.stepTo(name, &q, p)
		if tailored {
			b.answer.Reuse = 0
		}
		l, found := find(step)
		switch {
		case !found:
			return Answer{}, broken
		case l.Origin == cache.OriginFailure, l.Security == wire.Bogus && step.checked():
			return failedAnswer(l.Security, l.Err), whole
		}
		b.add(&l, t.reuseFor(&l.Entry))
		if !q.goesOnFrom(&l) {
			return t.policy.applySentinel(q, b.finish()), b.state
		}
		name = l.Target()
		if wire.Find(b.answer.Records, name, wire.TypeCNAME) != nil {
			err := wire.Errorf(wire.CodeOther, "the aliases of %s form a loop at %s", q.Name, name)
			return failedAnswer(wire.Indeterminate, err), whole
		}
		if q.stopsAt(name) {
			b.answer.StoppedAt = name
			return b.finish(), b.state
		}
	}
	t.counters.limits[LimitAliases].Add(1)
	err := wire.Errorf(wire.CodeOther, "%s leads through more than %d aliases", q.Name, maxAliases)
	return failedAnswer(wire.Indeterminate, err), whole
}

func (q *Query) goesOnFrom(l *link) bool {
	return isAlias(&l.Entry) && q.Type != wire.TypeCNAME && q.Type != wire.TypeANY
}

func (q *Query) stopsAt(target wire.Name) bool { return q.StopAt != nil && q.StopAt(target) }
