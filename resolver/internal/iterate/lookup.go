package iterate

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// Lookup is the fetching of one link. It belongs to nobody: it is charged to the job that started it, but
// whoever has the same question waits for it alike, and nothing that a waiter does ends it.
type Lookup struct {
	key      lookupKey
	began    time.Time
	progress progress

	// These are under lookups.mu.
	waiters []Waiter
	needs   []*Lookup // what it is waiting for
	visit   uint64
}

// Waiter is given the result of a lookup, on that lookup's goroutine. It must not block.
type Waiter interface{ Take(store.Link) }

// lookupKey is all that a lookup's result depends on.
type lookupKey struct {
	question  store.Question
	network   context.Context
	partition uint64
	// bootstrapping keeps a lookup from waiting for the same question on its way through a forwarder.
	// So does bypassed.
	bootstrapping bool
	bypassed      wire.Name
}

func (f *Fetcher) keyOf(q store.Question) lookupKey {
	p := f.view.Policy
	return lookupKey{q, f.job.network, p.Partition(), p.IsBootstrapping(), p.Bypassed()}
}

// Began returns when the lookup started.
func (l *Lookup) Began() time.Time { return l.began }

// Await has w given the link for a step that could not be recalled, and returns at once. If no lookup of that
// is under way it starts one, with a goroutine, a deadline and a place of its own. It returns nil if the job's
// client must give way. w may be nil.
func (f *Fetcher) Await(step chain.Step, w Waiter) (l *Lookup, started bool) {
	lookups, key := &f.walker.lookups, f.keyOf(step.Question)
	if l := lookups.join(key, w); l != nil {
		f.view.Store.Counters.Merged.Add(1)
		return l, false
	}
	job, pool := f.job, f.walker.cfg.Shares.Lookups
	if job.Kind.isSpeculative() {
		pool = f.walker.cfg.Shares.Background
	}
	zone := f.zoneToCharge(step.Home())
	p := job.takePlace(pool, zone)
	if p == nil {
		return nil, false
	}
	l, others, started := lookups.await(key, w)
	if !started { // another has just done so
		p.leave()
		return l, false
	}
	run := func() {
		defer p.leave()
		if hasTurn := job.walker.pacer.waitTurn(p, others); !hasTurn {
			lookups.finish(l, job.walker.Overloaded())
			return
		}
		growStack()
		l.runAlone(job.Fetcher().in(p), step)
	}
	if others > holdAbove && job.Kind == ForClient {
		job.walker.bursts.start(burstKey{job.Query.Client.Addr, zone}, run)
	} else {
		go run()
	}
	return l, true
}

// isTurnedAway foresees a refusal by Await, at half the cost. Under a flood, that time is taken from everyone's hits.
func (f *Fetcher) isTurnedAway(step chain.Step) bool {
	client := f.job.Query.Client
	if f.job.Kind != FromCache || !client.Addr.IsValid() || f.walker.lookups.has(f.keyOf(step.Question)) {
		return false
	}
	return f.walker.cfg.Shares.Lookups.TurnsAway(func() share.Claim {
		return share.Claim{Client: client, Zone: f.zoneToCharge(step.Home())}
	})
}

// zoneToCharge returns the deepest zone that is known to hold name, or else its second-level domain.
func (f *Fetcher) zoneToCharge(name wire.Name) wire.Name {
	domain := name.Suffix(min(name.Labels(), 2))
	if e, known := f.view.Zones().Closest(name, domain); known {
		return e.Name
	}
	return domain
}

// Overloaded returns the failure of a lookup that had to give way.
func (w *Walker) Overloaded() store.Link {
	w.cfg.Store.Counters.Limits.InFlight.Add(1)
	const text = "the resolver is overloaded: %d lookups are in flight, and this client has the most of them"
	return store.Failure(wire.Errorf(wire.CodeOther, text, w.cfg.Shares.Lookups.Size()), store.Shed)
}

// runAlone looks in the cache again, since it has the time to hash, and the link may have come meanwhile.
func (l *Lookup) runAlone(f Fetcher, step chain.Step) {
	if link, ok := f.Recall(step); ok {
		f.walker.lookups.finish(l, link)
		return
	}
	f.progress = &l.progress
	l.run(f)
}

// Leave takes w off those who wait for l. It returns false if w has been given the result, or is about to be.
func (w *Walker) Leave(l *Lookup, waiter Waiter) bool {
	w.lookups.mu.Lock()
	defer w.lookups.mu.Unlock()
	i := slices.Index(l.waiters, waiter)
	if i < 0 {
		return false
	}
	l.waiters = slices.Delete(l.waiters, i, i+1)
	return true
}

// WouldBeFutile reports whether q is being looked up already, or has just failed.
func (f *Fetcher) WouldBeFutile(q store.Question) bool {
	_, failedLately := f.view.Failure(q)
	return failedLately || f.walker.lookups.has(f.keyOf(q))
}

// lookups is those under way. It tracks which waits for which, and refuses a wait that could never end.
type lookups struct {
	mu     sync.Mutex
	active map[lookupKey]*Lookup
	visit  uint64
}

// open is called with ls.mu held.
func (ls *lookups) open(key lookupKey) (l *Lookup, isNew bool) {
	if active := ls.active[key]; active != nil {
		return active, false
	}
	l = &Lookup{key: key, began: time.Now()}
	ls.active[key] = l
	return l, true
}

// join adds a waiter to the lookup for key. It returns nil if there is none.
func (ls *lookups) join(key lookupKey, w Waiter) *Lookup {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	l := ls.active[key]
	if l != nil && w != nil {
		l.waiters = append(l.waiters, w)
	}
	return l
}

// await returns the lookup for key, how many are under way, and whether the caller must run it.
func (ls *lookups) await(key lookupKey, w Waiter) (l *Lookup, active int, isNew bool) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	l, isNew = ls.open(key)
	if w != nil {
		l.waiters = append(l.waiters, w)
	}
	return l, len(ls.active), isNew
}

// resultChannel is a Waiter that has a goroutine.
type resultChannel chan store.Link

func (c resultChannel) Take(l store.Link) { c <- l }

// need returns the lookup for key, and where its result will come. That is nil if the caller must run it.
// Unless the lookup is itself waiting for needer, the caller must call needNoMore afterwards.
func (ls *lookups) need(key lookupKey, needer *Lookup) (l *Lookup, result resultChannel, closesCycle bool) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	l, isNew := ls.open(key)
	if needer != nil {
		ls.visit++
		if ls.reaches(l, needer) {
			return nil, nil, true
		}
		needer.needs = append(needer.needs, l)
	}
	if !isNew {
		result = make(resultChannel, 1)
		l.waiters = append(l.waiters, result)
	}
	return l, result, false
}

func (ls *lookups) reaches(from, to *Lookup) bool {
	if from == to {
		return true
	}
	if from.visit == ls.visit {
		return false
	}
	from.visit = ls.visit
	return slices.ContainsFunc(from.needs, func(next *Lookup) bool { return ls.reaches(next, to) })
}

func (ls *lookups) needNoMore(l, needer *Lookup) {
	if needer == nil {
		return
	}
	ls.mu.Lock()
	defer ls.mu.Unlock()
	i := slices.Index(needer.needs, l)
	needer.needs = slices.Delete(needer.needs, i, i+1)
}

func (ls *lookups) finish(l *Lookup, result store.Link) {
	ls.mu.Lock()
	delete(ls.active, l.key)
	waiters := l.waiters
	l.waiters = nil
	ls.mu.Unlock()
	for _, w := range waiters {
		w.Take(result)
	}
}

func (ls *lookups) has(key lookupKey) bool {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	return ls.active[key] != nil
}
