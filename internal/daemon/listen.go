package daemon

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"slices"
	"sync"
	"syscall"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const (
	dnsPort      = transport.PortDo53
	fallbackPort = 5300
)

// kind is one of the lists under listen.
type kind struct {
	name     string
	protocol wire.Protocol
	port     uint16
	addrs    []config.Address
	listen   func(*transport.Server, netip.AddrPort) (*transport.Listener, error)
}

func kinds(cfg *config.Config) []kind {
	return []kind{
		{"dns", wire.UDP, dnsPort, cfg.Listen.DNS, (*transport.Server).ListenDo53},
		{"dot", wire.DoT, transport.PortTLS, cfg.Listen.DoT, (*transport.Server).ListenDoT},
		{"doh", wire.DoH, transport.PortHTTPS, cfg.Listen.DoH, (*transport.Server).ListenDoH},
		{"doq", wire.DoQ, transport.PortTLS, cfg.Listen.DoQ, (*transport.Server).ListenDoQ},
		{"http", wire.TCP, 80, cfg.Listen.HTTP, (*transport.Server).ListenHTTP},
	}
}

type listener struct {
	*transport.Listener
	kind kind
	// asked is the address as configured, whose port may be 0. It is zero for a service manager's socket.
	asked netip.AddrPort
}

type listeners []listener

// opening is the listeners for a configuration: those of the last one that still fit, and new ones.
type opening struct {
	server   *transport.Server
	previous listeners
	open     listeners
}

func (d *Daemon) currentListeners() listeners {
	if current := d.listeners.Load(); current != nil {
		return *current
	}
	return nil
}

// listen opens what cfg adds and then closes what it drops. On an error, the listeners stay as they were.
func (d *Daemon) listen(cfg *config.Config) error {
	o := opening{previous: d.currentListeners(), server: &transport.Server{
		Handler: d, MaxConnections: cfg.Limits.Connections, IdleTimeout: cfg.Limits.IdleTimeout, Now: d.opts.Now,
		Proxies: cfg.Proxies.Prefixes(), TLS: &tls.Config{GetCertificate: d.certificate},
	}}
	if err := d.openAll(&o, cfg); err != nil {
		o.open.except(o.previous).shutdown()
		return err
	}
	d.listeners.Store(&o.open)
	d.background.Go(o.previous.except(o.open).shutdown)
	for _, l := range o.open.except(o.previous) {
		d.log.Info("listening", "protocol", l.kind.name, "address", l.Addr().String())
	}
	return nil
}

func (d *Daemon) openAll(o *opening, cfg *config.Config) error {
	for _, k := range kinds(cfg) {
		if err := d.openKind(o, k, cfg); err != nil {
			return explain(err, k)
		}
	}
	if len(o.open) == 0 {
		return errors.New("listen has no address to serve")
	}
	return o.open.refuseSelfForwarding(cfg)
}

func (d *Daemon) openKind(o *opening, k kind, cfg *config.Config) error {
	isDo53 := k.protocol == wire.UDP
	if isDo53 && len(d.opts.Sockets) > 0 {
		if err := o.adopt(k, d.opts.Sockets); err != nil {
			return err
		}
		d.openBesideSockets(o, k, cfg)
		return nil
	}
	if isDo53 && !cfg.Given("listen.dns") {
		return d.listenByDefault(o, k)
	}
	for _, address := range k.addrs {
		if err := o.add(k, address.Expand(k.port)); err != nil {
			return err
		}
	}
	return nil
}

// listenByDefault lets a first run succeed without privileges, or beside another resolver.
func (d *Daemon) listenByDefault(o *opening, k kind) error {
	loopback := func(port uint16) []netip.AddrPort {
		return []netip.AddrPort{netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), port), netip.AddrPortFrom(netip.IPv6Loopback(), port)}
	}
	if o.reusable(k, loopback(fallbackPort)[0]) < 0 {
		err := o.add(k, loopback(dnsPort))
		if err == nil || d.opts.AsService { // the system knows no other port
			return err
		}
		o.open.except(o.previous).shutdown()
		o.open = nil
		d.log.Warn(fmt.Sprintf("using port %d instead of %d: %v", fallbackPort, dnsPort, err))
	}
	return o.add(k, loopback(fallbackPort))
}

func (o *opening) reusable(k kind, addr netip.AddrPort) int {
	return slices.IndexFunc(o.previous, func(l listener) bool {
		return l.kind.name == k.name && (l.asked == addr || l.Addr() == addr) && !o.open.has(l)
	})
}

// add opens one address, or the same one in both families, where IPv6 may be missing.
func (o *opening) add(k kind, addrs []netip.AddrPort) error {
	for i, addr := range addrs {
		if kept := o.reusable(k, addr); kept >= 0 {
			o.open = append(o.open, o.previous[kept])
		} else if l, err := k.listen(o.server, addr); err == nil {
			o.open = append(o.open, listener{l, k, addr})
		} else if i == 0 || !transport.IsNoRoute(err) {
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

func (ls listeners) has(l listener) bool {
	return slices.ContainsFunc(ls, func(other listener) bool { return other.Listener == l.Listener })
}

func (ls listeners) except(others listeners) listeners {
	return slices.DeleteFunc(slices.Clone(ls), others.has)
}

// shutdown waits for the replies still owed, for a bounded time.
func (ls listeners) shutdown() {
	ctx, cancel := context.WithTimeout(context.Background(), retireAfter)
	defer cancel()
	var all sync.WaitGroup
	for _, l := range ls {
		all.Go(func() { l.Shutdown(ctx) })
	}
	all.Wait()
}
