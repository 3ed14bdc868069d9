// Package linkwatch notices when the machine's network or clock changes.
package linkwatch

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/host/sysdns"
)

const (
	// tick is how often the clocks are compared, and everything is polled that the kernel does not announce.
	tick = time.Second
	// settle gathers the burst of messages that one change causes.
	settle = 50 * time.Millisecond
	// leap is a disagreement between clocks, or a missed tick, too large to be load.
	leap = 5 * time.Second
)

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

// Run reports each change until ctx ends.
func (w Watcher) Run(ctx context.Context, report func(Change)) {
	announced := make(chan struct{}, 1)
	socket := routeSocket()
	if socket != nil {
		defer socket.Close()
		go drain(socket, announced)
	}
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	interfaces := Identity()
	resolvers := fmt.Sprint(w.System.Links())
	last := w.Now()
	for n := 1; ; n++ {
		poll := socket == nil
		flapped := false
		select {
		case <-ctx.Done():
			return
		case <-announced:
			poll = true
			flapped = Identity() != interfaces // as when roaming, it may be back as it was by the next look
			time.Sleep(settle)
		case <-ticker.C:
		}
		now := w.Now()
		if change := clockChange(now.Sub(last), now.Round(0).Sub(last.Round(0))); change != "" {
			report(change)
		}
		before := interfaces + resolvers
		if poll {
			interfaces = Identity()
		}
		if interfaces+resolvers != before || n%resolverPollTicks == 0 {
			resolvers = fmt.Sprint(w.System.Links())
		}
		last = now
		if flapped || interfaces+resolvers != before {
			report(Reconfigured)
		}
	}
}

// clockChange covers both kinds of system: those whose monotonic clock stops in sleep, and those where it runs on.
func clockChange(monotonic, wall time.Duration) Change {
	switch {
	case wall < monotonic-leap:
		return ClockBack
	case wall > monotonic+leap, monotonic > tick+2*leap:
		return Woke
	}
	return ""
}

// drain does not read the messages: whether one mattered is found by looking.
func drain(socket io.Reader, announced chan<- struct{}) {
	buf := make([]byte, 4096)
	for {
		if _, err := socket.Read(buf); err != nil && !isOverrun(err) {
			return
		}
		select {
		case announced <- struct{}{}:
		default:
		}
	}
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
