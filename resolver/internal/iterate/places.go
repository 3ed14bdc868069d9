package iterate

import (
	"context"
	"sync/atomic"

	"github.com/rootward/rootward/share"
)

// place is what one lookup or piece of background work holds of a pool. The lookups that it needs share that.
type place struct {
	job  *Job
	hold *share.Hold
	// wanted ends when the place is taken back, or with the job's network.
	wanted context.Context
	cancel context.CancelFunc
	users  atomic.Int32
}

// takePlace returns nil if j must give way. Work that no client waits for stops once clients' lookups are many.
func (j *Job) takePlace(pool *share.Pool, zone share.Zone) *place {
	shares := j.walker.cfg.Shares
	claim := share.Claim{Client: j.Query.Client, Zone: zone}
	if j.Kind.isSpeculative() && shares.Lookups.IsCrowded() {
		shares.NoteShed(share.Background, claim)
		return nil
	}
	wanted, cancel := context.WithCancel(j.network)
	hold, ok := pool.Take(claim, cancel)
	if !ok {
		cancel()
		return nil
	}
	j.hold()
	p := &place{job: j, hold: hold, wanted: wanted, cancel: cancel}
	p.users.Store(1)
	return p
}

func (p *place) wasTakenBack() bool { return p.wanted.Err() != nil && p.job.network.Err() == nil }

func (p *place) leave() {
	if left := p.users.Add(-1); left > 0 {
		return
	}
	p.hold.Release()
	p.cancel()
	p.job.Release()
}

// Begin has the walker count j among its work, until that is released. Only then may it start lookups.
// It returns false once the walker is closed.
func (j *Job) Begin() bool {
	w := j.walker
	w.closing.RLock()
	defer w.closing.RUnlock()
	if w.closed {
		return false
	}
	w.running.Add(1)
	return true
}

// Go begins j and does its work on a new goroutine, if the pool has a place for it.
func (j *Job) Go(pool *share.Pool, work func(*Fetcher)) (started bool) {
	if begun := j.Begin(); !begun {
		return false
	}
	defer j.Release()
	p := j.takePlace(pool, nil)
	if p == nil {
		return false
	}
	go func() {
		defer p.leave()
		growStack()
		work(new(j.Fetcher().in(p)))
	}()
	return true
}
