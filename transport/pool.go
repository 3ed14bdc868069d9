package transport

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/share"
)

const (
	// MaxPooled is the size of Shares.ServerConnections, unless the limit on open files makes that smaller.
	MaxPooled = 256

	// maxPrivatePerTarget keeps one server from filling the pool.
	maxPrivatePerTarget = 8

	dialTimeout = 5 * time.Second
	poolIdle    = 20 * time.Second
)

var errPoolFull = errors.New("too many connections to servers are in use")

// link is one connection, which many queries use at once.
type link interface {
	exchange(ctx context.Context, query []byte) ([]byte, error)
	alive() bool
	close()
}

type dialFunc func(context.Context, Target) (link, error)

// pool keeps one shared connection for each target, and private ones that take no new queries.
type pool struct {
	places *share.Pool // one for each connection, those still being made included

	mu         sync.Mutex
	entries    map[poolKey]*pooled
	lastSerial uint64
	dropped    chan struct{} // if anyone waits for room, it is closed when a connection goes
}

type poolKey struct {
	target Target
	serial uint64 // zero for the shared connection
}

func (k poolKey) private() bool { return k.serial != 0 }

// pooled is a connection in the pool, from the moment that its dial starts.
type pooled struct {
	ready     chan struct{} // closed once link or err is set
	link      link
	err       error
	cancel    context.CancelFunc // of the dial
	displaced atomic.Bool        // it has lost its place to another

	// Under pool.mu:
	key      poolKey
	place    *share.Hold
	claim    share.Claim // that the place is held for, unless it is spare
	spare    bool
	users    int
	record   linkRecord
	lastUsed time.Time
	idle     *time.Timer
}

// linkRecord is what a connection has done so far.
type linkRecord struct {
	queries   int
	replies   int
	lastReply time.Time
	slowest   time.Duration // of its replies
}

// acquireShared returns the target's shared connection. The caller must release it.
func (p *pool) acquireShared(to Target, c share.Claim, dial dialFunc) (*pooled, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.acquire(poolKey{target: to}, c, dial)
}

// acquirePrivate waits for room for a new connection, which is closed when the caller releases it.
func (p *pool) acquirePrivate(ctx context.Context, to Target, dial dialFunc) (*pooled, error) {
	for {
		e, dropped, err := p.tryPrivate(to, share.FromContext(ctx), dial)
		if dropped == nil {
			return e, err
		}
		select {
		case <-dropped:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// tryPrivate returns a channel to wait on if there is no room.
func (p *pool) tryPrivate(to Target, c share.Claim, dial dialFunc) (*pooled, <-chan struct{}, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.hasPrivateRoom(to) {
		e, err := p.acquire(p.privateKey(to), c, dial)
		return e, nil, err
	}
	if p.dropped == nil {
		p.dropped = make(chan struct{})
	}
	return nil, p.dropped, nil
}

func (p *pool) hasPrivateRoom(to Target) bool {
	private := 0
	for key := range p.entries {
		if key.private() && key.target == to {
			private++
		}
	}
	return private < maxPrivatePerTarget
}

func (p *pool) privateKey(to Target) poolKey {
	p.lastSerial++
	return poolKey{target: to, serial: p.lastSerial}
}

func (p *pool) acquire(key poolKey, c share.Claim, dial dialFunc) (*pooled, error) {
	e := p.entries[key]
	if e != nil && !e.join(c) {
		p.drop(e)
		e = nil
	}
	if e == nil {
		e = &pooled{key: key, claim: c, ready: make(chan struct{})}
		if !p.takePlace(e) {
			return nil, errPoolFull
		}
		p.start(e, dial)
	}
	e.users++
	e.record.queries++
	return e, nil
}

// join reports whether e can take a query for c. It charges e to c if it was nobody's, or if c's claim is better.
func (e *pooled) join(c share.Claim) bool {
	if e.displaced.Load() || (e.link != nil && !e.link.alive()) {
		return false
	}
	if !e.spare && !outranks(c, e.claim) {
		return true
	}
	e.spare = false
	e.claim = c
	return e.place.Transfer(c)
}

func outranks(c, other share.Claim) bool {
	if c.Speculative || other.Speculative {
		return !c.Speculative
	}
	return other.Client.Unproven && !c.Client.Unproven
}

func (p *pool) takePlace(e *pooled) (admitted bool) {
	e.place, admitted = p.places.Take(e.claim, func() {
		e.displaced.Store(true)
		go p.discard(e) // whoever gets the place may be holding p.mu
	})
	return admitted
}

// start dials apart from any one query, so that the first to give up does not fail the rest.
func (p *pool) start(e *pooled, dial dialFunc) {
	ctx, cancel := context.WithTimeout(context.Background(), dialTimeout)
	e.cancel = cancel
	e.idle = time.AfterFunc(poolIdle, func() { p.dropIfIdle(e) })
	if p.entries == nil {
		p.entries = map[poolKey]*pooled{}
	}
	p.entries[e.key] = e
	to := e.key.target
	go func() {
		defer close(e.ready)
		defer cancel()
		made, err := dial(ctx, to)
		p.finishDial(e, made, err)
	}()
}

func (p *pool) finishDial(e *pooled, made link, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	e.link = made
	e.err = err
	if err != nil || !p.holds(e) {
		p.drop(e)
	}
	e.spareIfIdle()
}

// spareIfIdle leaves a dial charged to its cause, even when nobody waits for it any more.
func (e *pooled) spareIfIdle() {
	if e.users == 0 && e.link != nil {
		e.spare = true
		e.place.Spare()
	}
}

func (p *pool) holds(e *pooled) bool { return p.entries[e.key] == e }

func (p *pool) isChargedTo(e *pooled, c share.Claim) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return e.claim == c
}

func (p *pool) release(e *pooled) {
	p.mu.Lock()
	defer p.mu.Unlock()
	e.users--
	e.lastUsed = time.Now()
	if e.users == 0 && e.key.private() {
		p.drop(e)
	}
	e.spareIfIdle()
}

func (p *pool) noteReply(e *pooled, sent time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	e.record.replies++
	e.record.lastReply = time.Now()
	e.record.slowest = max(e.record.slowest, e.record.lastReply.Sub(sent))
}

func (p *pool) recordOf(e *pooled) linkRecord {
	p.mu.Lock()
	defer p.mu.Unlock()
	return e.record
}

// retire keeps new queries off a connection, while those on it go on listening if there is room for that.
func (p *pool) retire(e *pooled) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.holds(e) || e.key.private() {
		return
	}
	if !p.hasPrivateRoom(e.key.target) {
		p.drop(e)
		return
	}
	delete(p.entries, e.key)
	e.key = p.privateKey(e.key.target)
	p.entries[e.key] = e
}

// discard drops a dead connection. It reports whether a new one may do better:
// this one had other queries too, or it was we who closed it.
func (p *pool) discard(e *pooled) (worthAnother bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	worthAnother = e.record.queries > 1 || !p.holds(e)
	p.drop(e)
	return worthAnother
}

func (p *pool) dropIfIdle(e *pooled) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if e.users == 0 && time.Since(e.lastUsed) >= poolIdle {
		p.drop(e)
	} else if p.holds(e) {
		e.idle.Reset(poolIdle)
	}
}

// drop is called with p.mu held, and may be called twice.
func (p *pool) drop(e *pooled) {
	if p.holds(e) {
		delete(p.entries, e.key)
	}
	if p.dropped != nil {
		close(p.dropped)
		p.dropped = nil
	}
	e.place.Release()
	e.cancel()
	e.idle.Stop()
	if e.link != nil {
		e.link.close()
	}
}

func (p *pool) closeAll() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, e := range p.entries {
		p.drop(e)
	}
}
