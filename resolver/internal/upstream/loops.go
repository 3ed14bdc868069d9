package upstream

import (
	"context"
	"crypto/rand"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const (
	loopMemory  = time.Minute
	loopTimeout = 2 * time.Second
	loopPrefix  = "rootward-loop-"
)

// loops finds forwarders that send our queries back to us, directly or through
// others. One that is late is asked a random name, to see whether we are asked it too.
type loops struct {
	used atomic.Bool // a check has ever been made

	mu     sync.Mutex
	checks map[transport.Target]*loopCheck
}

type loopCheck struct {
	name   wire.Name
	until  time.Duration
	caught bool
}

func (l *loops) begin(target transport.Target, name wire.Name, now time.Duration) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for other, check := range l.checks {
		if now >= check.until {
			delete(l.checks, other)
		}
	}
	if l.checks[target] != nil {
		return false
	}
	if l.checks == nil {
		l.checks = map[transport.Target]*loopCheck{}
	}
	l.checks[target] = &loopCheck{name: name, until: now + loopMemory}
	l.used.Store(true)
	return true
}

func (c *Client) checkForLoop(network context.Context, zone wire.Name, s Server) {
	name, fits := zone.Child(loopPrefix + rand.Text())
	if !fits {
		return
	}
	if began := c.loops.begin(s.Target, name, c.cfg.Servers.Now()); !began {
		return
	}
	c.running.Go(func() {
		ctx, cancel := context.WithTimeout(network, loopTimeout)
		defer cancel()
		m := wire.Message{ID: randomID(), Flags: wire.RD, Question: wire.Question{Name: name, Type: wire.TypeTXT}}
		_, err := c.cfg.Exchanger.Exchange(ctx, s.Target, m.Append(nil)) // only whether it comes back matters
		c.count(s.Target.Protocol, err)
	})
}

// CatchLoop reports whether a client's question about name is one of our own checks, come back to us.
func (c *Client) CatchLoop(name wire.Name) bool {
	l := &c.loops
	if !l.used.Load() || !strings.HasPrefix(name.FirstLabel(), loopPrefix) {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for target, check := range l.checks {
		if check.name != name {
			continue
		}
		if !check.caught {
			const text = "a forwarder sends our queries back to us; it is left out until the loop is mended"
			c.cfg.Logger.Error(text, "forwarder", target.String())
		}
		check.caught = true
		return true
	}
	return false
}

func (l *loops) leadsBack(target transport.Target, now time.Duration) bool {
	if !l.used.Load() {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	check := l.checks[target]
	return check != nil && check.caught && now < check.until
}
