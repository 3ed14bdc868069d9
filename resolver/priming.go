package resolver

import (
	"math"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

const primingInterval = 10 * time.Second

// Prime fetches the root's servers (RFC 9609) and keys in the background. It is
// optional: without it, or without a network now, the first lookup does the same.
func (r *Resolver) Prime() {
	if r.cfg.LocalRoot != nil {
		return // the copy has both
	}
	r.newTask(fromMemory, "").closestDelegation(wire.Root)
	if r.Validates(wire.Root) {
		r.inBackground("", func(t *task) {
			t.budget.hindered.Store(true) // no client asked, so none should inherit a failure
			t.lookup(ask(wire.Root, wire.TypeDNSKEY, validated))
		})
	}
}

func (t *task) primeSoon() {
	now, next := int64(t.cache.Servers.Now()), t.res.nextPriming.Load()
	if now < next || t.tracer != nil || t.mode == fromMemoryAlone {
		return
	}
	if first := t.res.nextPriming.CompareAndSwap(next, now+int64(primingInterval)); first {
		t.res.inBackground("", (*task).prime)
	}
}

// prime keeps the reply twice: as the servers to use, and as the answer that `dig +trace` begins by asking for.
func (t *task) prime() {
	q := ask(wire.Root, wire.TypeNS, t.cfg.purposeOf(Query{}))
	t.budget.hindered.Store(true) // no client asked, so none should inherit a failure
	r, ok := t.askHints(q)
	if !ok {
		return
	}
	if len(r.Reply.Glue) > 0 {
		rootServers := t.serversEntry(&r, cache.OriginPriming, math.MaxUint32)
		t.cache.Put(delegationKey(wire.Root, cache.KindDelegation), rootServers)
	}
	if l, _ := t.conclude(wire.Root, q, &r); !l.failed() {
		t.store(q, &l)
	}
}

func (t *task) askHints(q question) (upstream.Response, bool) {
	in := t.inquire(t.res.hints, q)
	defer in.close()
	r, err := in.next()
	return r, err == nil && r.Reply.Kind == reply.Answer && !r.Reply.Weak
}
