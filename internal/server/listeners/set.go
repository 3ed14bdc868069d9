// Package listeners keeps the sockets that clients reach in step with the configuration.
//
// A [Set] opens the addresses under listen, and serves the sockets that a service manager hands over.
// Given another configuration, it keeps the listeners that still fit, opens the new ones, and only then
// closes the rest, so a reload loses no query. Only a listener whose port a new one needs is closed first.
// It also knows which addresses lead back to this process.
package listeners

import (
	"log/slog"
	"net/netip"
	"os"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/live"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// Options sets up a Set.
type Options struct {
	// Sockets, opened by a service manager, are served beside listen.dns if that is given, and else in its place.
	Sockets []*os.File
	// Kept are open from the last run. The first Open serves those whose addresses listen.dns still has.
	Kept []*os.File
	// AsService says that the system's DNS depends on port 53, so that no other will do by default.
	AsService bool
	// Grace is how long a listener that is closing may take over the replies that it owes.
	Grace time.Duration
	// Background runs the closing of the listeners that a configuration drops.
	Background func(work func())
	Log        *slog.Logger
}

// Set is the listeners that are open.
// Calls of Open, Follow and Shutdown must not overlap; the other methods may be called at any time.
type Set struct {
	opts     Options
	open     *live.Value[list] // some answers name the encrypted listeners
	proxying atomic.Pointer[proxying]
	unserved []string // why addresses under listen are not open
}

// Endpoint describes an open listener.
type Endpoint struct {
	// Kind is its key under listen, such as "dot".
	Kind string
	// Protocol is UDP for Do53.
	Protocol wire.Protocol
	Addr     netip.AddrPort
}

// New returns a Set with nothing open.
func New(replies *cache.Replies, opts Options) *Set {
	return &Set{opts: opts, open: live.NewValue(replies, new(list))}
}

func (s *Set) current() list { return *s.open.Load() }

// store spares the packed replies when nothing is new, as it is almost every time that Follow is called.
func (s *Set) store(open list) {
	sameSocket := func(a, b listener) bool { return a.socket == b.socket }
	if !slices.EqualFunc(open, s.current(), sameSocket) {
		s.open.Store(&open)
	}
}

// Open opens on server what cfg adds, and then closes what it drops. It is an error if one of the
// routes forwards to a listener. On an error, the listeners stay as they were.
func (s *Set) Open(server *transport.Server, cfg *config.Config, routes []resolver.Route) error {
	kept := s.opts.Kept
	s.opts.Kept = nil
	return s.change(&opening{server: server, previous: s.current(), kept: kept}, cfg, routes)
}

// Follow brings the listeners of cfg, which is open already, in step with the addresses that the machine has now.
func (s *Set) Follow(server *transport.Server, cfg *config.Config, routes []resolver.Route) {
	o := &opening{server: server, previous: s.current(), purpose: following}
	if err := s.change(o, cfg, routes); err != nil {
		s.noteUnserved([]string{err.Error()})
	}
}

func (s *Set) change(o *opening, cfg *config.Config, routes []resolver.Route) error {
	o.server.ProxyProtocol = s.proxiesAt
	s.proxying.CompareAndSwap(nil, proxyingOf(cfg)) // a service manager's sockets may hold queries already
	err := s.openAll(o, cfg)
	if err == nil {
		err = o.open.refuseSelfForwarding(routes)
	}
	added := o.open.except(o.previous)
	if err != nil {
		added.shutdown(displaceGrace)
		s.restore(o.displaced)
		return err
	}
	s.store(o.open)
	s.proxying.Store(proxyingOf(cfg))
	dropped := o.previous.except(o.open)
	s.opts.Background(func() { dropped.shutdown(s.opts.Grace) })
	s.logEach("no longer listening", slices.Concat(o.displaced, dropped))
	s.logEach("listening", added)
	for _, name := range AbsentInterfaces(cfg) {
		o.unserved = append(o.unserved, "no interface is called "+name)
	}
	s.noteUnserved(o.unserved)
	return nil
}

func (s *Set) logEach(message string, ls list) {
	for _, l := range ls {
		s.opts.Log.Info(message, "protocol", l.kind.name, "address", l.socket.Addr().String())
	}
}

// noteUnserved warns once, however often the same thing is tried again.
func (s *Set) noteUnserved(reasons []string) {
	if reasons != nil && !slices.Equal(reasons, s.unserved) {
		s.opts.Log.Warn("part of listen is not served yet; it will be as soon as it can", "errors", reasons)
	}
	s.unserved = reasons
}

// ServesAll reports whether every address under listen is open. It must not overlap with Open or Follow.
func (s *Set) ServesAll() bool { return s.unserved == nil }

// Shutdown closes every listener, and waits up to Grace for the replies still owed.
func (s *Set) Shutdown() { s.current().shutdown(s.opts.Grace) }

// OwnDo53Sockets returns the sockets for plain DNS that are not a service manager's.
func (s *Set) OwnDo53Sockets() (sockets []syscall.Conn) {
	for _, l := range s.current().except(s.current().fromManager()) {
		sockets = append(sockets, l.socket.Do53Sockets()...)
	}
	return sockets
}

// Receives reports whether a query to the target would arrive at one of the listeners.
func (s *Set) Receives(target transport.Target) bool { return s.current().receives(target) }

// Endpoints describes the listeners, in the order of the configuration.
func (s *Set) Endpoints() (all []Endpoint) {
	for _, l := range s.current() {
		all = append(all, Endpoint{Kind: l.kind.name, Protocol: l.kind.protocol, Addr: l.socket.Addr()})
	}
	return all
}

// Addr returns an address at which this machine can reach the first listener of a protocol, or zero.
func (s *Set) Addr(protocol wire.Protocol) netip.AddrPort {
	for _, l := range s.current() {
		if l.kind.protocol == protocol {
			return Reachable(l.socket.Addr())
		}
	}
	return netip.AddrPort{}
}
