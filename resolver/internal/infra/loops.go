package infra

import (
	"crypto/rand"
	"maps"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const (
	loopMemory = time.Minute
	loopPrefix = "rootward-loop-"
)

// Loops finds forwarders that send our queries back to us, directly or through others. One that is late is asked a
// random name, to see whether we are asked it too. Such a forwarder may still know some names, as a router knows
// those of its devices. So it is asked on, and what comes back is refused.
type Loops struct {
	count atomic.Int32 // of echoes, so that nothing is locked while all is well

	mu     sync.RWMutex
	checks map[transport.Target]*loopCheck
	// echoes counts the queries in flight that may come back.
	echoes map[echo]int
}

type loopCheck struct {
	name   wire.Name
	until  time.Duration
	caught bool
	// from is the address from which it came back.
	from netip.Addr
}

// echo is a question of ours as it would come back.
type echo struct {
	question wire.Question
	from     netip.Addr
}

// Begin returns the name within zone to ask a forwarder. It returns false if
// that has been checked lately, or if no such name fits.
func (l *Loops) Begin(forwarder transport.Target, zone wire.Name, now time.Duration) (wire.Name, bool) {
	name, fits := zone.Child(loopPrefix + rand.Text())
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.checks, func(_ transport.Target, check *loopCheck) bool { return now >= check.until })
	if !fits || l.checks[forwarder] != nil {
		return "", false
	}
	if l.checks == nil {
		l.checks = map[transport.Target]*loopCheck{}
		l.echoes = map[echo]int{}
	}
	l.checks[forwarder] = &loopCheck{name: name, until: now + loopMemory}
	return name, true
}

// Catch reports whether a client's question is one of our own, come back to us. The first time that a check does,
// it calls found with the forwarder that was asked.
func (l *Loops) Catch(q wire.Question, from netip.Addr, found func(forwarder transport.Target)) bool {
	if !strings.HasPrefix(q.Name.FirstLabel(), loopPrefix) {
		return l.isExpected(echo{q, from})
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for forwarder, check := range l.checks {
		if check.name != q.Name {
			continue
		}
		if !check.caught {
			found(forwarder)
		}
		check.caught = true
		check.from = from
		return true
	}
	return false
}

func (l *Loops) isExpected(e echo) bool {
	if l.count.Load() == 0 {
		return false
	}
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.echoes[e] > 0
}

// Expect says that q is on its way to a forwarder, until end is called. That is nil unless the forwarder leads back.
func (l *Loops) Expect(forwarder transport.Target, q wire.Question, now time.Duration) (end func()) {
	from, leadsBack := l.comesBackFrom(forwarder, now)
	if !leadsBack {
		return nil
	}
	l.tally(echo{q, from}, +1)
	return func() { l.tally(echo{q, from}, -1) }
}

func (l *Loops) tally(e echo, change int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.echoes[e] += change
	if l.echoes[e] == 0 {
		delete(l.echoes, e)
	}
	l.count.Store(int32(len(l.echoes)))
}

// LeadsBack reports whether a forwarder has lately been caught.
func (l *Loops) LeadsBack(forwarder transport.Target, now time.Duration) bool {
	_, leadsBack := l.comesBackFrom(forwarder, now)
	return leadsBack
}

func (l *Loops) comesBackFrom(forwarder transport.Target, now time.Duration) (netip.Addr, bool) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	check := l.checks[forwarder]
	if check == nil || !check.caught || now >= check.until {
		return netip.Addr{}, false
	}
	return check.from, true
}
