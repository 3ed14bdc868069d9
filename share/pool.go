package share

import (
	"sync"
	"time"
)

const (
	// sliceOf is the part of a pool that speculative work may hold, and that unproven clients may overdraw it by.
	sliceOf = 8
	// patience is how long a client's work is safe from its own newer work of the same kind. Without that, a client
	// that asks faster than we can answer would end each lookup before it is done. Unbound's jostle-timeout is alike.
	patience = 500 * time.Millisecond
)

// Pool is one scarce thing. It is safe for concurrent use.
//
// Those who hold it are of three sorts, and a newcomer never displaces a better one:
//
//   - Speculative work has an eighth of the pool, gets none once three quarters are in use, and gives way first.
//   - Unproven clients. Where proven ones hold more than they do, they may overdraw the pool by an eighth
//     in place of displacing those, so that they are not locked out either.
//   - Proven clients. They displace unproven ones only while those hold more than they do.
type Pool struct {
	// report is told of the work that is shed.
	report func(Claim)

	mu   sync.Mutex
	size int
	// borrowed is what is in use without a Hold.
	borrowed                      int
	speculative, unproven, proven tree
}

// Hold is a place in a pool.
type Hold struct {
	pool    *Pool
	claim   Claim
	weight  int
	since   time.Time
	giveWay func()

	// These are under pool.mu. owner is nil once the place is gone.
	owner        *owner
	older, newer *Hold
}

// Take returns a place for c, or false if c is the one to give way. If the place is taken back, giveWay is called
// once, on the goroutine of whoever gets it. So it must not block, and should end the work that held the place.
func (p *Pool) Take(c Claim, giveWay func()) (*Hold, bool) { return p.TakeN(c, 1, giveWay) }

// TakeN is Take for n units of the pool, such as bytes.
func (p *Pool) TakeN(c Claim, n int, giveWay func()) (*Hold, bool) {
	h := &Hold{pool: p, claim: c, weight: n, since: time.Now(), giveWay: giveWay}
	displaced, admitted := p.admit(h)
	for _, other := range displaced {
		p.report(other.claim)
		other.giveWay()
	}
	if !admitted {
		p.report(c)
		return nil, false
	}
	return h, true
}

func (p *Pool) admit(h *Hold) (displaced []*Hold, admitted bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if h.weight > p.size || (h.claim.Speculative && p.isCrowded()) {
		return nil, false
	}
	for !p.hasRoomFor(h) {
		victim := p.yielding(h)
		if victim == nil {
			return displaced, false
		}
		p.treeOf(victim).remove(victim)
		displaced = append(displaced, victim)
	}
	p.treeOf(h).add(h)
	return displaced, true
}

func (p *Pool) treeOf(h *Hold) *tree {
	switch {
	case h.claim.Speculative:
		return &p.speculative
	case h.claim.Client.Unproven:
		return &p.unproven
	}
	return &p.proven
}

func (p *Pool) inUse() int {
	return p.borrowed + p.speculative.weight() + p.unproven.weight() + p.proven.weight()
}

func (p *Pool) slice() int      { return max(p.size/sliceOf, 1) }
func (p *Pool) isCrowded() bool { return 4*p.inUse() >= 3*p.size }

func (p *Pool) hasRoomFor(h *Hold) bool {
	after := p.inUse() + h.weight
	if h.claim.Speculative {
		return after <= p.size && p.speculative.weight()+h.weight <= p.slice()
	}
	mayOverdraw := h.claim.Client.Unproven && p.speculative.weight() == 0 && p.unproven.weight() < p.proven.weight()
	if mayOverdraw {
		return after <= p.size+p.slice()
	}
	return after <= p.size
}

// yielding returns the hold that gives way to a newcomer, or nil if none does.
func (p *Pool) yielding(newcomer *Hold) *Hold {
	own := p.treeOf(newcomer)
	switch {
	case own == &p.speculative:
		return own.yieldingWithin(newcomer)
	case p.speculative.weight() > 0:
		return p.speculative.oldestOfHeaviest()
	case own == &p.proven && p.unproven.weight() > p.proven.weight():
		return p.unproven.oldestOfHeaviest()
	}
	return own.yieldingWithin(newcomer)
}

// Release gives the place back. It does nothing if that has been done, if the place was taken back, or if h is nil.
func (h *Hold) Release() {
	if h == nil {
		return
	}
	p := h.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if h.owner != nil {
		p.treeOf(h).remove(h)
	}
}

// Renew makes h its owner's newest work, and so the last of that to give way.
func (h *Hold) Renew() {
	p := h.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if o := h.owner; o != nil {
		o.unlink(h)
		o.link(h)
	}
}

// Borrow takes a place that cannot be taken back, for work that is brief or cannot be ended. It costs less than
// Take, and succeeds only while under half of the pool is in use. Return gives the place back.
func (p *Pool) Borrow() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if 2*p.inUse() >= p.size {
		return false
	}
	p.borrowed++
	return true
}

// Return undoes a Borrow that succeeded.
func (p *Pool) Return() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.borrowed--
}

// InUse returns how much of the pool is held.
func (p *Pool) InUse() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.inUse()
}

// IsCrowded reports whether the pool is too full for speculative work.
func (p *Pool) IsCrowded() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.isCrowded()
}

// Size returns the bound.
func (p *Pool) Size() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.size
}

func (p *Pool) resize(size int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.size = size
}
