package iterate

import "github.com/rootward/rootward/resolver/internal/store"

// isForOtherNodes leaves out what is unchecked, or holds only for some clients, one network or a while.
func isForOtherNodes(f *Fetcher, q store.Question) bool {
	if f.walker.cfg.Shared == nil || q.Purpose != f.view.Store.UsualPurpose() {
		return false
	}
	p := f.view.Policy
	isCurrent := p == f.walker.cfg.Surroundings().Policy // and so neither private nor for bootstrapping
	return isCurrent && !p.Tailors(q.Question) && !p.IsProvisional(q.Name)
}

func fromOtherNodes(f *Fetcher, q store.Question) (store.Link, bool) {
	if !isForOtherNodes(f, q) || q.FirstHand || f.tracer != nil {
		return store.Link{}, false
	}
	ctx, cancel := f.Context()
	defer cancel()
	e, ok := f.walker.cfg.Shared.Get(ctx, q.Question)
	if !ok || e.Expired() || (f.job.Kind == Refresh && f.view.Store.IsDue(&e)) {
		return store.Link{}, false
	}
	f.view.Store.Counters.Shared.Add(1)
	return store.Link{Entry: e}, true
}

func tellOtherNodes(f *Fetcher, q store.Question, l *store.Link) {
	if isForOtherNodes(f, q) && !l.Failed() && l.TTL > 0 {
		f.walker.cfg.Shared.Put(q.Question, l.Entry)
	}
}
