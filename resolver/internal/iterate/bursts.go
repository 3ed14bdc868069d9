package iterate

import (
	"net/netip"
	"sync"
	"time"

	"github.com/rootward/rootward/wire"
)

const (
	// holdAbove is how many lookups may be under way before bursts are held back. A browser stays below it.
	holdAbove = 64
	// burstLeaders go ahead. Three names that fail show that a zone is dead.
	burstLeaders = 4
	// holdAtMost is the time in which a silent zone comes into doubt, and starts to turn a flood away.
	holdAtMost = time.Second
)

// bursts keeps a flood from costing memory before the zone has shown whether it answers. When a client asks many new
// names of one zone, a few lookups go ahead, and the rest start once one of those has ended. A lookup that has not
// started has no goroutine and no socket.
type bursts struct {
	mu    sync.Mutex
	byKey map[burstKey]*burst
}

type burstKey struct {
	client netip.Addr
	zone   wire.Name
}

// burst lasts for as long as it has lookups.
type burst struct {
	lookups  int
	held     []func()
	timer    *time.Timer // nil until one is held
	released bool
}

// start runs a lookup on a goroutine of its own, now or within holdAtMost.
func (bs *bursts) start(key burstKey, lookUp func()) {
	bs.mu.Lock()
	defer bs.mu.Unlock()
	b := bs.byKey[key]
	if b == nil {
		b = new(burst)
		bs.byKey[key] = b
	}
	b.lookups++
	run := func() {
		lookUp()
		bs.noteEnd(key, b)
	}
	if b.released || b.lookups <= burstLeaders {
		go run()
		return
	}
	b.held = append(b.held, run)
	if b.timer == nil {
		b.timer = time.AfterFunc(holdAtMost, func() { bs.release(b) })
	}
}

func (bs *bursts) noteEnd(key burstKey, b *burst) {
	bs.release(b)
	bs.mu.Lock()
	defer bs.mu.Unlock()
	b.lookups--
	if b.lookups == 0 {
		delete(bs.byKey, key)
	}
}

func (bs *bursts) release(b *burst) {
	bs.mu.Lock()
	defer bs.mu.Unlock()
	b.released = true
	for _, run := range b.held {
		go run()
	}
	b.held = nil
	if b.timer != nil {
		b.timer.Stop()
	}
}
