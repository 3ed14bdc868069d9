package transport

import (
	"context"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/rootward/rootward/share"
)

const (
	// allowance is the memory that a connection may hold without asking, since their number is bounded.
	// It has room for one ordinary request, so that a hit takes no lock.
	allowance = 24 << 10
	// granule is what each hold in Shares.ClientBytes stands for.
	granule = 8 << 10
	// handshakeCost is a goroutine's grown stack, the keys and the transcript, as measured.
	handshakeCost = 48 << 10
)

// occupant is a client's connection as the shares see it: its places, and the memory that it holds.
// If it loses any of those, it is hung up on. A nil occupant is charged nothing.
type occupant struct {
	memory *share.Pool
	hangUp func() // must not block

	gone        atomic.Bool // set under mu
	handshaking atomic.Bool
	bytes       atomic.Int64 // in use
	granted     atomic.Int64 // what the granules stand for
	// places has the listener's, and one for a file if the connection has one. Its holds are set under mu
	// and before the connection is served.
	places [2]*share.Hold

	// mu is never held while taking from a pool, which may call any occupant's evict.
	mu       sync.Mutex
	claim    share.Claim
	granules []*share.Hold
	owed     int // replies that are being looked up
}

// admit finds a new connection a place in each pool. If one refuses, it calls hangUp and returns nil.
func (l *Listener) admit(client share.Client, hangUp func(), pools ...*share.Pool) *occupant {
	o := &occupant{memory: l.shares.ClientBytes, hangUp: hangUp}
	o.claim = share.Claim{Client: client, Zone: o}
	for i, pool := range pools {
		place, admitted := pool.Take(o.claim, o.evict)
		if !admitted || !o.keep(place, func() { o.places[i] = place }) {
			o.evict()
			return nil
		}
		place.SetIdle(true)
	}
	return o
}

// String makes an occupant a share.Zone without a name, so that of one address's connections, which may be
// those of many devices behind a router, the one that holds most memory gives way.
func (*occupant) String() string { return "" }

// keep runs store under the lock, unless the occupant has gone meanwhile. Then it releases h.
func (o *occupant) keep(h *share.Hold, store func()) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.gone.Load() {
		h.Release()
		return false
	}
	store()
	return true
}

func (o *occupant) evict() {
	if o.leave() {
		o.hangUp()
	}
}

// leave gives everything back. It reports whether this call was the first.
func (o *occupant) leave() (first bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, h := range o.holds() {
		h.Release()
	}
	return !o.gone.Swap(true)
}

func (o *occupant) holds() []*share.Hold { return slices.Concat(o.places[:], o.granules) }

// transfer charges the connection to the client that a proxy has named.
func (o *occupant) transfer(client netip.Addr) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.claim.Client = share.Client{Addr: client}
	for _, h := range o.holds() {
		h.Transfer(o.claim)
	}
}

// touch notes that the connection is in use, which makes it the last of its client's idle ones to go.
func (o *occupant) touch() {
	for _, place := range o.places {
		place.Touch()
	}
}

// owing returns later as a reply that the connection is not idle without.
func (o *occupant) owing(later Deferred) Deferred {
	if o == nil {
		return later
	}
	return func(ctx context.Context, deliver func([]byte)) {
		o.owe(1)
		later(ctx, func(reply []byte) {
			o.owe(-1)
			deliver(reply)
		})
	}
}

func (o *occupant) owe(replies int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	wasIdle := o.owed == 0
	o.owed += replies
	if idle := o.owed == 0; idle != wasIdle {
		for _, place := range o.places {
			place.SetIdle(idle)
		}
	}
}

func (o *occupant) beginHandshake() {
	o.handshaking.Store(true)
	o.charge(handshakeCost)
}

// endHandshake may be called any number of times.
func (o *occupant) endHandshake() {
	if o != nil && o.handshaking.Swap(false) {
		o.charge(-handshakeCost)
	}
}

// charge counts memory that the connection has come to hold, or that it has let go if bytes is negative.
// It does not fail: a connection that must give way is hung up on, which ends whatever holds the memory.
func (o *occupant) charge(bytes int) {
	if o == nil || bytes == 0 {
		return
	}
	o.bytes.Add(int64(bytes))
	if o.surplus() >= granule && o.granted.Load() > 0 {
		o.shrink()
	}
	for o.surplus() < 0 {
		if !o.grow() {
			o.evict()
			return
		}
	}
}

func (o *occupant) surplus() int64 { return allowance + o.granted.Load() - o.bytes.Load() }

func (o *occupant) grow() bool {
	if o.gone.Load() {
		return false
	}
	o.mu.Lock()
	claim := o.claim
	o.mu.Unlock()
	h, admitted := o.memory.TakeN(claim, granule, o.evict)
	return admitted && o.keep(h, func() {
		o.granules = append(o.granules, h)
		o.granted.Add(granule)
	})
}

func (o *occupant) shrink() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for len(o.granules) > 0 && o.surplus() >= granule {
		last := len(o.granules) - 1
		o.granules[last].Release()
		o.granules = slices.Delete(o.granules, last, last+1)
		o.granted.Add(-granule)
	}
}

// gauge charges for something that changes in size. It is for one goroutine at a time.
type gauge struct{ charged int }

func (g *gauge) set(o *occupant, bytes int) {
	o.charge(bytes - g.charged)
	g.charged = bytes
}
