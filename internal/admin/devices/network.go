package devices

import (
	"context"
	"maps"
	"net/netip"
	"sync"
	"time"

	"github.com/rootward/rootward/wire"
)

const (
	// findWait is how long a caller waits for names that have never been asked for.
	findWait = time.Second
	// A round asks about at most roundSize addresses, concurrentLookups at a time.
	roundSize         = 256
	concurrentLookups = 8

	keepAnswer  = 10 * time.Minute
	keepFailure = time.Minute
)

// Lookup asks the network for the name of an address. It returns zero if there is none.
type Lookup func(context.Context, netip.Addr) (wire.Name, error)

// NetworkNames remembers what the network has said of addresses, and asks again when that is old.
type NetworkNames struct {
	life   context.Context
	lookup Lookup
	now    func() time.Time

	mu    sync.Mutex
	known map[netip.Addr]answer
	round chan struct{} // closed when the round of lookups ends; nil between rounds
}

type answer struct {
	name    wire.Name
	staleAt time.Time
}

// NewNetworkNames returns one whose lookups end when life does.
func NewNetworkNames(life context.Context, lookup Lookup, now func() time.Time) *NetworkNames {
	return &NetworkNames{life: life, lookup: lookup, now: now, known: map[netip.Addr]answer{}}
}

// Find returns the names that are known after findWait at most. An old name is returned while it is checked.
func (n *NetworkNames) Find(ctx context.Context, addrs []netip.Addr) map[netip.Addr]wire.Name {
	ctx, cancel := context.WithTimeout(ctx, findWait)
	defer cancel()
	for ctx.Err() == nil {
		round := n.askAbout(addrs)
		if round == nil {
			break
		}
		select {
		case <-round:
		case <-ctx.Done():
		}
	}
	return n.names(addrs)
}

// Wait returns when no lookup is running. Call it after life has ended.
func (n *NetworkNames) Wait() {
	n.mu.Lock()
	round := n.round
	n.mu.Unlock()
	if round != nil {
		<-round
	}
}

func (n *NetworkNames) names(addrs []netip.Addr) map[netip.Addr]wire.Name {
	n.mu.Lock()
	defer n.mu.Unlock()
	names := map[netip.Addr]wire.Name{}
	for _, addr := range addrs {
		if name := n.known[addr].name; name != "" {
			names[addr] = name
		}
	}
	return names
}

// askAbout starts a round if one is due and none is running. It returns the round if that is worth waiting for.
func (n *NetworkNames) askAbout(addrs []netip.Addr) <-chan struct{} {
	n.mu.Lock()
	defer n.mu.Unlock()
	unknown, stale := n.due(addrs)
	due := append(unknown, stale...)
	if n.round == nil && len(due) > 0 && n.life.Err() == nil {
		n.round = make(chan struct{})
		go n.runRound(due[:min(len(due), roundSize)])
	}
	if len(unknown) == 0 {
		return nil
	}
	return n.round
}

// due leaves out the new addresses for which there is no room.
func (n *NetworkNames) due(addrs []netip.Addr) (unknown, stale []netip.Addr) {
	now := n.now()
	if len(n.known) >= Max {
		maps.DeleteFunc(n.known, func(_ netip.Addr, a answer) bool { return now.After(a.staleAt) })
	}
	for _, addr := range addrs {
		a, found := n.known[addr]
		switch {
		case found && now.After(a.staleAt):
			stale = append(stale, addr)
		case !found && len(n.known)+len(unknown) < Max:
			unknown = append(unknown, addr)
		}
	}
	return unknown, stale
}

func (n *NetworkNames) runRound(addrs []netip.Addr) {
	queue := make(chan netip.Addr)
	var workers sync.WaitGroup
	for range min(len(addrs), concurrentLookups) {
		workers.Go(func() {
			for addr := range queue {
				n.learn(addr)
			}
		})
	}
	for _, addr := range addrs {
		queue <- addr
	}
	close(queue)
	workers.Wait()

	n.mu.Lock()
	defer n.mu.Unlock()
	close(n.round)
	n.round = nil
}

// learn keeps the last name when the network does not answer.
func (n *NetworkNames) learn(addr netip.Addr) {
	name, err := n.lookup(n.life, addr)
	n.mu.Lock()
	defer n.mu.Unlock()
	if err != nil {
		n.known[addr] = answer{name: n.known[addr].name, staleAt: n.now().Add(keepFailure)}
	} else {
		n.known[addr] = answer{name: name, staleAt: n.now().Add(keepAnswer)}
	}
}
