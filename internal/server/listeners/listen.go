package listeners

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const (
	dnsPort      = transport.PortDo53
	httpPort     = 80
	fallbackPort = 5300 // for when dnsPort cannot be had
)

// kind is one of the lists under listen.
type kind struct {
	name     string
	protocol wire.Protocol
	port     uint16
	addrs    []config.ListenAddress
	listen   func(*transport.Server, netip.AddrPort) (*transport.Listener, error)
}

func kinds(cfg *config.Config) []kind {
	return []kind{
		{
			name:     "dns",
			protocol: wire.UDP,
			port:     dnsPort,
			addrs:    cfg.Listen.DNS,
			listen:   (*transport.Server).ListenDo53,
		},
		{
			name:     "dot",
			protocol: wire.DoT,
			port:     transport.PortTLS,
			addrs:    cfg.Listen.DoT,
			listen:   (*transport.Server).ListenDoT,
		},
		{
			name:     "doh",
			protocol: wire.DoH,
			port:     transport.PortHTTPS,
			addrs:    cfg.Listen.DoH,
			listen:   (*transport.Server).ListenDoH,
		},
		{
			name:     "doq",
			protocol: wire.DoQ,
			port:     transport.PortTLS,
			addrs:    cfg.Listen.DoQ,
			listen:   (*transport.Server).ListenDoQ,
		},
		{
			name:     "http",
			protocol: wire.TCP,
			port:     httpPort,
			addrs:    cfg.Listen.HTTP,
			listen:   (*transport.Server).ListenHTTP,
		},
	}
}

type listener struct {
	socket *transport.Listener
	kind   kind
	server *transport.Server // that it was opened on
	// asked is the address as configured, whose port may be 0. It is zero for a service manager's socket.
	asked netip.AddrPort
}

type list []listener

// purpose is why listeners are being opened.
type purpose uint8

const (
	configuring purpose = iota // a start or a reload
	following                  // only the machine's addresses may have changed
)

// opening is the listeners for a configuration: those of the last one that still fit, and new ones.
type opening struct {
	server    *transport.Server
	previous  list
	kept      []*os.File
	open      list
	purpose   purpose
	displaced list     // taken out of previous and closed, to free their ports
	unserved  []string // why addresses that can wait are not open
}

func (s *Set) openAll(o *opening, cfg *config.Config) error {
	for _, k := range kinds(cfg) {
		if err := s.openKind(o, k, cfg); err != nil {
			return explain(err, k)
		}
		if err := o.addInterfaces(k); err != nil {
			return explain(err, k)
		}
	}
	return o.checkNotEmpty(cfg)
}

func (s *Set) openKind(o *opening, k kind, cfg *config.Config) error {
	isDo53 := k.protocol == wire.UDP
	if isDo53 && len(s.opts.Sockets) > 0 {
		if err := o.adopt(k, s.opts.Sockets); err != nil {
			return err
		}
		o.openBesideSockets(k, cfg)
		return nil
	}
	if isDo53 && !cfg.Given("listen.dns") {
		return s.listenByDefault(o, k)
	}
	for _, address := range k.addrs {
		if err := o.add(k, address.Expand(k.port)); err != nil {
			return err
		}
	}
	return nil
}

// listenByDefault lets a first run succeed without privileges, or beside another resolver.
func (s *Set) listenByDefault(o *opening, k kind) error {
	_, onFallbackPort := o.reusable(k, loopbacks(fallbackPort)[0])
	if !onFallbackPort {
		err := o.add(k, loopbacks(dnsPort))
		if err == nil || s.opts.AsService { // the system knows no other port
			return err
		}
		o.open.except(o.previous).shutdown(s.opts.Grace)
		o.open = nil
		s.opts.Log.Warn(fmt.Sprintf("using port %d instead of %d: %v", fallbackPort, dnsPort, err))
	}
	return o.add(k, loopbacks(fallbackPort))
}

// reusable returns a listener of the last configuration that serves addr and has not been taken yet.
func (o *opening) reusable(k kind, addr netip.AddrPort) (listener, bool) {
	for _, l := range o.previous {
		sameAddr := l.asked == addr || l.socket.Addr() == addr
		if l.kind.name == k.name && sameAddr && !o.open.has(l) {
			return l, true
		}
	}
	return listener{}, false
}

// add opens one address, or the same one in both families, where IPv6 may be missing.
func (o *opening) add(k kind, addrs []netip.AddrPort) error {
	for i, addr := range addrs {
		if kept, ok := o.reusable(k, addr); ok {
			o.open = append(o.open, kept)
			continue
		}
		l, err := o.listenInPlace(k, addr)
		required := i == 0
		switch {
		case err == nil:
			o.open = append(o.open, listener{socket: l, kind: k, server: o.server, asked: addr})
		case required || !transport.IsNoRoute(err):
			return err
		}
	}
	return nil
}

func explain(err error, k kind) error {
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return fmt.Errorf("%w; stop the program that holds the port, or change listen.%s", err, k.name)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w; ports below 1024 need privileges, so grant them or change listen.%s", err, k.name)
	}
	return fmt.Errorf("%w; check listen.%s", err, k.name)
}

func (ls list) has(l listener) bool {
	return slices.ContainsFunc(ls, func(other listener) bool { return other.socket == l.socket })
}

func (ls list) except(others list) list {
	return slices.DeleteFunc(slices.Clone(ls), others.has)
}

// shutdown waits for the replies still owed, for a bounded time.
func (ls list) shutdown(grace time.Duration) {
	ctx, cancel := context.WithTimeout(context.Background(), grace)
	defer cancel()
	var all sync.WaitGroup
	for _, l := range ls {
		all.Go(func() { l.socket.Shutdown(ctx) })
	}
	all.Wait()
}
