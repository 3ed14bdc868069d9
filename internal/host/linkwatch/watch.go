// Package linkwatch notices when the machine's network or clock changes.
package linkwatch

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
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

// Watcher watches one machine.
type Watcher struct {
	System sysdns.System
	Now    func() time.Time
}

// Begin notes how things stand, so that nothing is missed between now and the start of the function that it returns.
// That reports each change until its context ends.
func (w Watcher) Begin() func(context.Context, func(Change)) {
	interfaces, links := Identity(), fmt.Sprint(w.System.Links())
	return func(ctx context.Context, report func(Change)) { w.run(ctx, interfaces, links, report) }
}

func (w Watcher) run(ctx context.Context, interfaces, links string, report func(Change)) {
	last := w.Now()
	flapped := false // as when roaming: by the time that all has settled, it is back as it was
	glance := func() { flapped = Identity() != interfaces }
	w.System.Watch(ctx, glance, func() {
		now := w.Now()
		if change := clockChange(now.Sub(last), now.Round(0).Sub(last.Round(0))); change != "" {
			report(change)
		}
		before := interfaces + links
		interfaces, links, last = Identity(), fmt.Sprint(w.System.Links()), now
		if flapped || interfaces+links != before {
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

// Identity is a text that differs between networks: the addresses of the interfaces that are up, and the routes.
func Identity() string {
	var lines []string
	interfaces, _ := net.Interfaces()
	for _, i := range interfaces {
		if i.Flags&net.FlagUp == 0 || i.Flags&net.FlagRunning == 0 {
			continue
		}
		addrs, _ := i.Addrs()
		for _, addr := range addrs {
			if prefix, err := netip.ParsePrefix(addr.String()); err == nil && prefix.Addr().IsGlobalUnicast() {
				lines = append(lines, i.Name+" "+prefix.String())
			}
		}
	}
	lines = append(lines, routes()...)
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}
