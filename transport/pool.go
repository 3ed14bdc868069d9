package transport

import (
	"context"
	"errors"
	"sync"
	"time"
)

const (
	// MaxPooled bounds a Client's connections, those still being made included.
	MaxPooled = 256

	// Private connections are bounded further, so that one server cannot fill the pool.
	maxPrivate          = MaxPooled / 4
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
	ready  chan struct{} // closed once link or err is set
	link   link
	err    error
	cancel context.CancelFunc // of the dial

	// Under pool.mu:
	key      poolKey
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
func (p *pool) acquireShared(to Target, dial dialFunc) (*pooled, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.acquire(poolKey{target: to}, dial)
}

// acquirePrivate waits for room for a new connection, which is closed when the caller releases it.
func (p *pool) acquirePrivate(ctx context.Context, to Target, dial dialFunc) (*pooled, error) {
	for {
		e, dropped, err := p.tryPrivate(to, dial)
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
func (p *pool) tryPrivate(to Target, dial dialFunc) (*pooled, <-chan struct{}, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.hasPrivateRoom(to) {
		e, err := p.acquire(p.privateKey(to), dial)
		return e, nil, err
	}
	if p.dropped == nil {
		p.dropped = make(chan struct{})
	}
	return nil, p.dropped, nil
}

func (p *pool) hasPrivateRoom(to Target) bool {
	all, toTarget := 0, 0
	for key := range p.entries {
		if !key.private() {
			continue
		}
		all++
		if key.target == to {
			toTarget++
		}
	}
	return all < maxPrivate && toTarget < maxPrivatePerTarget
}

func (p *pool) privateKey(to Target) poolKey {
	p.lastSerial++
	return poolKey{target: to, serial: p.lastSerial}
}

func (p *pool) acquire(key poolKey, dial dialFunc) (*pooled, error) {
	e := p.entries[key]
	if e != nil && e.link != nil && !e.link.alive() {
		p.drop(e)
		e = nil
	}
	if e == nil {
		if len(p.entries) >= MaxPooled {
			p.dropIdlest()
		}
		if len(p.entries) >= MaxPooled {
			return nil, errPoolFull
		}
		e = p.start(key, dial)
	}
	e.users++
	e.record.queries++
	return e, nil
}

// start dials apart from any one query, so that the first to give up does not fail the rest.
func (p *pool) start(key poolKey, dial dialFunc) *pooled {
	ctx, cancel := context.WithTimeout(context.Background(), dialTimeout)
	e := &pooled{key: key, ready: make(chan struct{}), cancel: cancel}
	e.idle = time.AfterFunc(poolIdle, func() { p.dropIfIdle(e) })
	if p.entries == nil {
		p.entries = map[poolKey]*pooled{}
	}
	p.entries[key] = e
	go func() {
		defer close(e.ready)
		defer cancel()
		made, err := dial(ctx, key.target)
		p.mu.Lock()
		defer p.mu.Unlock()
		e.link = made
		e.err = err
		if err != nil || !p.holds(e) {
			p.drop(e)
		}
	}()
	return e
}

func (p *pool) holds(e *pooled) bool { return p.entries[e.key] == e }

func (p *pool) release(e *pooled) {
	p.mu.Lock()
	defer p.mu.Unlock()
	e.users--
	e.lastUsed = time.Now()
	if e.users == 0 && e.key.private() {
		p.drop(e)
	}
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

func (p *pool) dropIdlest() {
	var idlest *pooled
	for _, e := range p.entries {
		if e.users != 0 {
			continue
		}
		if idlest == nil || e.lastUsed.Before(idlest.lastUsed) {
			idlest = e
		}
	}
	if idlest != nil {
		p.drop(idlest)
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
