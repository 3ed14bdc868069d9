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
	if t.cfg.Shared == nil || q.purpose != t.cfg.purposeOf(Query{}) || q.bootstrap {
		return false
	}
	return !t.policy.tailors(q) && !t.res.IsProvisional(q.Name)
}

func (t *task) fromOtherNodes(q question) (link, bool) {
	if !t.shares(q) || q.firstHand || t.tracer != nil {
		return link{}, false
	}
	ctx, cancel := t.context()
	defer cancel()
	e, ok := t.cfg.Shared.Get(ctx, q.Question)
	if !ok || e.Expired() || (t.mode == refreshing && t.isDue(&e)) {
		return link{}, false
	}
	t.counters.shared.Add(1)
	return link{Entry: e}, true
}

func (t *task) tellOtherNodes(q question, l *link) {
	if t.shares(q) && !l.failed() && l.TTL > 0 && t.policy == t.res.policy.Load() {
		t.cfg.Shared.Put(q.Question, l.Entry)
	}
}
