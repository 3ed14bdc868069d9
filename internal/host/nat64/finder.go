package nat64

import (
	"context"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"github.com/rootward/rootward/transport"
)

const (
	// An answer is kept for its TTL, within these bounds. One that shows no prefix is kept for the least.
	minKeep = time.Minute
	maxKeep = time.Hour
	// retryAfter is the pause after a search in which no resolver answered.
	retryAfter = 5 * time.Second
)

// Finder learns the network's prefix from the network's resolvers (RFC 7050).
// It sends nothing until it is asked. Set its fields before that.
type Finder struct {
	Exchanger transport.Exchanger
	// Resolvers returns those that the network handed out, the preferred first.
	Resolvers func() []netip.Addr
	Now       func() time.Time
	Log       *slog.Logger

	mu      sync.Mutex
	network *knowledge // nil until the first question on this network
}

// knowledge is what has been learnt on one network.
type knowledge struct {
	ctx      context.Context // ends when the network is left
	leave    context.CancelFunc
	searched chan struct{} // closed after the first search

	// Under Finder.mu:
	prefix    netip.Prefix
	expires   time.Time
	searching bool
	answered  bool
}

// Prefix returns the zero prefix if none is known. It waits only for the first search on a network.
func (f *Finder) Prefix(ctx context.Context) netip.Prefix {
	prefix, _ := f.Find(ctx)
	return prefix
}

// Find is Prefix, and also reports whether a resolver has answered.
func (f *Finder) Find(ctx context.Context) (prefix netip.Prefix, answered bool) {
	k := f.refreshed()
	select {
	case <-k.searched:
	case <-ctx.Done():
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	return k.prefix, k.answered
}

// Forget drops the prefix and ends any search. Call it when the network changes.
func (f *Finder) Forget() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.network != nil {
		f.network.leave()
		f.network = nil
	}
}

// refreshed starts a search if one is due.
func (f *Finder) refreshed() *knowledge {
	f.mu.Lock()
	defer f.mu.Unlock()
	k := f.network
	switch {
	case k == nil:
		k = &knowledge{searched: make(chan struct{}), searching: true}
		k.ctx, k.leave = context.WithCancel(context.Background())
		f.network = k
		go func() {
			f.update(k)
			close(k.searched)
		}()
	case !k.searching && !f.Now().Before(k.expires):
		k.searching = true
		go f.update(k)
	}
	return k
}

// update keeps the old prefix if no resolver answers.
func (f *Finder) update(k *knowledge) {
	found := search(k.ctx, f.Exchanger, f.Resolvers())
	f.mu.Lock()
	defer f.mu.Unlock()
	k.searching = false
	if found == nil {
		k.expires = f.Now().Add(retryAfter)
		return
	}
	if found.prefix.IsValid() && found.prefix != k.prefix {
		f.Log.Info("there is no route to IPv4 servers; reaching them through NAT64", "prefix", found.prefix)
	}
	k.prefix = found.prefix
	k.answered = true
	k.expires = f.Now().Add(min(max(found.ttl, minKeep), maxKeep))
}
