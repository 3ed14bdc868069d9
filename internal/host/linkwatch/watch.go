// Package linkwatch notices when the machine's network or clock changes.
package linkwatch

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/rootward/rootward/internal/host/sysdns"
)

// leap is a disagreement between clocks too large to be load.
const leap = 5 * time.Second

// Change says why what was learnt about the network may no longer hold.
type Change string

// Changes.
const (
	Reconfigured Change = "the network's addresses, routes or resolvers changed"
	Woke         Change = "the machine woke from sleep, or its clock was set forward"
	ClockBack    Change = "the clock was set back"
)

// Watcher watches one machine. Routes and links that lead to none of its servers are no change.
type Watcher struct {
	System sysdns.System
	// Servers are addresses whose way stands for the network, besides those of the links' resolvers.
	Servers []netip.Addr
	// Links are interfaces whose coming and going matters by itself.
	Links []string
	Now   func() time.Time

	mu   sync.Mutex
	last string // of Way
}

// Way returns a text that differs between networks: the resolvers, and the way to them and to the servers.
// If the system cannot be asked, as when we are out of files, nothing has changed.
func (w *Watcher) Way() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	links, servers := w.System.Links(), slices.Clone(w.Servers)
	for _, link := range links {
		servers = append(servers, link.Servers...)
	}
	var up []string
	for _, name := range w.Links {
		if sysdns.IsUp(name) {
			up = append(up, name)
		}
	}
	if ways, err := waysTo(servers); err == nil {
		w.last = fmt.Sprintf("%v %q %q", links, up, ways)
	}
	return w.last
}

// Begin notes how things stand, so that nothing is missed between now and the start of the function that it returns.
// That reports each change until its context ends.
func (w *Watcher) Begin() func(context.Context, func(Change)) {
	way, now := w.Way(), w.Now()
	return func(ctx context.Context, report func(Change)) { w.run(ctx, way, now, report) }
}

func (w *Watcher) run(ctx context.Context, way string, last time.Time, report func(Change)) {
	flapped := false // as when roaming: by the time that all has settled, it is back as it was
	glance := func() { flapped = w.Way() != way }
	w.System.Watch(ctx, glance, func() {
		now := w.Now()
		if change := clockChange(now.Sub(last), now.Round(0).Sub(last.Round(0))); change != "" {
			report(change)
		}
		before := way
		way = w.Way()
		last = now
		if flapped || way != before {
			report(Reconfigured)
		}
	})
}

// clockChange covers both kinds of system: those whose monotonic clock stops in sleep, and those where it runs on.
func clockChange(monotonic, wall time.Duration) Change {
	switch {
	case wall < monotonic-leap:
		return ClockBack
	case wall > monotonic+leap, monotonic > 2*sysdns.LongestSleep():
		return Woke
	}
	return ""
}
