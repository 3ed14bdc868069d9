package infra

import (
	"crypto/rand"
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const (
	loopMemory = time.Minute
	loopPrefix = "rootward-loop-"
)

// Loops finds forwarders that send our queries back to us, directly or through
// others. One that is late is asked a random name, to see whether we are asked it too.
type Loops struct {
	mu     sync.RWMutex
	checks map[transport.Target]*loopCheck
}

type loopCheck struct {
	name   wire.Name
	until  time.Duration
	caught bool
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
	}
	l.checks[forwarder] = &loopCheck{name: name, until: now + loopMemory}
	return name, true
}

// Catch reports whether a client's question about name is one of our own checks, come back to us.
// The first time, it calls found with the forwarder that was asked.
func (l *Loops) Catch(name wire.Name, found func(forwarder transport.Target)) bool {
	if !strings.HasPrefix(name.FirstLabel(), loopPrefix) {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for forwarder, check := range l.checks {
		if check.name != name {
			continue
		}
		if !check.caught {
			found(forwarder)
		}
		check.caught = true
		return true
	}
	return false
}

// LeadsBack reports whether a forwarder has lately been caught.
func (l *Loops) LeadsBack(forwarder transport.Target, now time.Duration) bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	check := l.checks[forwarder]
	return check != nil && check.caught && now < check.until
}
