package resolver

import (
	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/predict"
	"github.com/rootward/rootward/wire"
)

// prefetchWindow returns for how many seconds before its end e is due for a refresh.
func (t *task) prefetchWindow(e *cache.Entry) uint32 {
	if t.cfg.NoPrefetch || e.Security == wire.Bogus {
		return 0
	}
	return predict.Window(e.Lifetime)
}

func (t *task) isDue(e *cache.Entry) bool { return e.TTL <= t.prefetchWindow(e) && e.TTL > 0 }

// reuseFor returns the seconds until e is due, when we need to see the next question for it.
func (t *task) reuseFor(e *cache.Entry) uint32 {
	if !isValidated(e) && !t.cfg.NoValidation {
		return min(e.TTL, minFailureTTL) // a better entry may replace it
	}
	return e.TTL - min(e.TTL, t.prefetchWindow(e))
}

// refresh has the due link l, which answers q, fetched again. Only a validated entry can replace a validated one.
func (t *task) refresh(q question, l *link) {
	key := q.keyFor(l.scope)
	key.Type = l.Type
	switch {
	case q.purpose == cut:
		key = cutKey(q.Name)
	case isValidated(&l.Entry) && !t.cfg.NoValidation:
		q = q.as(validated)
	case q.purpose == glue:
		q = q.as(unchecked)
	}
	t.refreshOnce(key, l.TTL, q)
}

// refreshOnce prefetches q for the entry under key, which has ttl seconds left, unless that has been done.
func (t *task) refreshOnce(key cache.Key, ttl uint32, q question) {
	t.res.refreshes.Once(key, ttl, t.cache.Servers.Now(), func() bool { return t.prefetch(q) })
}

// prefetch starts to fetch q in the background, with those of its delegations and keys that are due too.
func (t *task) prefetch(q question) (started bool) {
	if _, failedLately := t.recallFailure(q); failedLately || t.mode == fromMemoryAlone || t.res.flights.has(q) {
		return false
	}
	background := t.res.newTask(refreshing, q.Name)
	if t.bootstrapping {
		background = background.forBootstrap()
	}
	background.budget.asked = t.budget.asked
	started = t.res.start(t.res.background, background, func(t *task) { t.renew(q) })
	if started {
		t.counters.prefetches.Add(1)
	}
	return started
}

// renew fetches q. If that is an alias it may lead somewhere new, where the next client should not have to wait.
func (t *task) renew(q question) {
	l, _ := t.fetchMerged(q)
	if t.budget.asked.Name == "" || !isAlias(&l.Entry) {
		return
	}
	if started := t.res.fetchAhead(t.budget.asked); started {
		t.counters.prefetches.Add(1)
	}
}

// anticipate fetches what usually follows q, if habits are learnt and it is not cached.
func (r *Resolver) anticipate(q Query) {
	if r.habits == nil {
		return
	}
	for _, next := range r.habits.Observe(q.Subnet, q.Question, r.cache.Servers.Now()) {
		ahead := q
		ahead.Question = next
		if started := r.fetchAhead(ahead); started {
			r.counters.anticipated.Add(1)
		}
	}
}

// fetchAhead starts to resolve q in the background, unless its answer is cached or on its way.
func (r *Resolver) fetchAhead(q Query) (started bool) {
	q.Refresh = false
	_, cached := r.newTask(fromMemoryAlone, q.Name).recallAnswer(q)
	if cached || r.flights.has(ask(q.Name, q.Type, r.cfg.purposeOf(q))) {
		return false
	}
	return r.inBackground(q.Name, func(t *task) { t.answer(q) })
}
