package resolver

import (
	"context"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// SharedCache is a second tier, among resolvers with the same anchors and routes.
// Its entries are believed, verdicts and all, so it must keep others from writing them.
type SharedCache interface {
	// Get returns the entry that was Put for q, aged, if that can be had quickly.
	Get(ctx context.Context, q wire.Question) (cache.Entry, bool)
	// Put is given each entry fetched, which may be an alias or a denial. It must not block.
	Put(q wire.Question, e cache.Entry)
}

// shares leaves out what is unchecked, or holds only for one subnet, one network or a while.
func (t *task) shares(q question) bool {
	return t.cfg.Shared != nil && q.checked != t.cfg.NoValidation && !q.glue && !q.bootstrap &&
		!t.policy.tailors(q) && !t.res.IsProvisional(q.Name)
}

// fetch asks the other nodes, and else the servers.
func (t *task) fetch(q question) link {
	if !t.shares(q) {
		return t.walk(q)
	}
	if !q.firstHand && t.tracer == nil {
		if e, ok := t.cfg.Shared.Get(t.ctx, q.Question); ok && !e.Expired() && (!t.refreshing || !t.res.due(&e)) {
			t.counters.shared.Add(1)
			return link{Entry: e}
		}
	}
	l := t.walk(q)
	if !failed(&l.Entry) && l.TTL > 0 && t.policy == t.res.policy.Load() {
		t.cfg.Shared.Put(q.Question, l.Entry)
	}
	return l
}
