package share

import (
	"sync"
	"sync/atomic"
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
//   - Proven clients. They displace unproven ones only while those hold more than they do, together or in one prefix.
//     They need not make up for an overdraft, or forged traffic would cost them their work after all.
//
// Before any of these, a place that is [Hold.Spare] gives way.
type Pool struct {
	// report is told of the work that is shed.
	report func(Claim)
	// arrivals counts the places that have been taken.
	arrivals atomic.Uint64

	mu   sync.Mutex
	size int
	// borrowed is what is in use without a Hold.
	borrowed                      int
	speculative, unproven, proven tree
	// spare has one owner, since its holds are nobody's.
	spare tree
}

// Take returns a place for c, or false if c is the one to give way. If the place is taken back, giveWay is called
// once, on the goroutine of whoever gets it. So it must not block, and should end the work that held the place.
func (p *Pool) Take(c Claim, giveWay func()) (*Hold, bool) { return p.TakeN(c, 1, giveWay) }

// TakeN is Take for n units of the pool, such as bytes. n must be positive.
func (p *Pool) TakeN(c Claim, n int, giveWay func()) (*Hold, bool) {
	h := &Hold{pool: p, claim: c, weight: n, since: time.Now(), giveWay: giveWay}
	var few [2]displacement // saves an allocation
	displaced, admitted := p.admit(h, few[:0])
	for _, d := range displaced {
		p.end(d)
	}
	if !admitted {
		p.report(c)
		return nil, false
	}
	return h, true
}

// TurnsAway reports whether Take would refuse a client's claim now, and if so counts that as shed. It lets a caller
// under overload skip what it must do before Take. claim is called only if the pool is full.
func (p *Pool) TurnsAway(claim func() Claim) bool {
	if !p.isFull() {
		return false
	}
	h := Hold{claim: claim(), weight: 1, since: time.Now()}
	if p.wouldAdmit(&h) {
		return false
	}
	p.report(h.claim)
	return true
}

func (p *Pool) isFull() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.inUse() >= p.size
}

func (p *Pool) wouldAdmit(h *Hold) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.hasRoomFor(h, p.size+p.overdraft()) || p.yielding(h) != nil
}

// displacement is a hold that has lost its place, and whose work is yet to be ended.
type displacement struct {
	hold     *Hold
	wasSpare bool
}

func (p *Pool) displace(h *Hold) displacement {
	d := displacement{hold: h, wasSpare: h.tree == &p.spare}
	h.tree.remove(h)
	return d
}

// end is called without the lock, so that giveWay may use the pool.
func (p *Pool) end(d displacement) {
	if !d.wasSpare {
		p.report(d.hold.claim)
	}
	d.hold.giveWay()
}

func (p *Pool) admit(h *Hold, displaced []displacement) (_ []displacement, admitted bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if h.weight > p.size || (h.claim.Speculative && p.isCrowded()) {
		return displaced, false
	}
	limit := p.size + p.overdraft()
	for !p.hasRoomFor(h, limit) {
		victim := p.yielding(h)
		if victim == nil {
			return displaced, false
		}
		displaced = append(displaced, p.displace(victim))
	}
	p.treeOf(h.claim).add(h)
	p.arrivals.Add(1)
	return displaced, true
}

func (p *Pool) treeOf(c Claim) *tree {
	switch {
	case c.Speculative:
		return &p.speculative
	case c.Client.Unproven:
		return &p.unproven
	}
	return &p.proven
}

// atWork is what is in use and not spare.
func (p *Pool) atWork() int {
	return p.borrowed + p.speculative.weight() + p.unproven.weight() + p.proven.weight()
}

func (p *Pool) inUse() int      { return p.atWork() + p.spare.weight() }
func (p *Pool) slice() int      { return max(p.size/sliceOf, 1) }
func (p *Pool) isCrowded() bool { return 4*p.atWork() >= 3*p.size }

// overdraft is how far unproven clients have taken the pool past its size.
func (p *Pool) overdraft() int {
	return max(min(p.atWork()-p.size, p.unproven.weight(), p.slice()), 0)
}

func (p *Pool) hasRoomFor(h *Hold, limit int) bool {
	if h.claim.Speculative && !p.hasSliceFor(h) {
		return false
	}
	if p.mayOverdraw(h) {
		limit = p.size + p.slice()
	}
	return p.inUse()+h.weight <= limit
}

func (p *Pool) hasSliceFor(h *Hold) bool { return p.speculative.weight()+h.weight <= p.slice() }

func (p *Pool) mayOverdraw(h *Hold) bool {
	dispensable := p.spare.weight() + p.speculative.weight()
	return p.treeOf(h.claim) == &p.unproven && dispensable == 0 && p.unproven.weight() < p.proven.weight()
}

// yielding returns the hold that gives way to a newcomer, or nil if none does.
func (p *Pool) yielding(newcomer *Hold) *Hold {
	own := p.treeOf(newcomer.claim)
	switch {
	case own == &p.speculative && !p.hasSliceFor(newcomer):
		return own.yieldingWithin(newcomer)
	case p.spare.weight() > 0:
		return p.spare.firstToGo()
	case own != &p.speculative && p.speculative.weight() > 0:
		return p.speculative.firstToGo()
	case own == &p.proven && p.unproven.outweighs(own):
		return p.unproven.firstToGo()
	}
	return own.yieldingWithin(newcomer)
}

// Reclaim takes back the place that is first to give way, if there is any.
// It is for when the thing itself has run out, though the pool has room.
func (p *Pool) Reclaim() {
	if d, found := p.displaceFirst(); found {
		p.end(d)
	}
}

func (p *Pool) displaceFirst() (d displacement, found bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, t := range []*tree{&p.spare, &p.speculative, &p.unproven, &p.proven} {
		if t.weight() > 0 {
			return p.displace(t.firstToGo()), true
		}
	}
	return d, false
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
