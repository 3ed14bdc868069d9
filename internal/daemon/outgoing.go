package daemon

// How queries leave this machine: from which addresses, and whether through NAT64.

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/nat64"
	"github.com/rootward/rootward/transport"
)

func sourceAddresses(cfg *config.Config) (addrs []netip.Addr) {
	for _, source := range cfg.Resolver.Outgoing {
		addrs = append(addrs, source.Addr)
	}
	return addrs
}

// checkSources tries each address, since only the system knows which it allows.
func checkSources(cfg *config.Config) error {
	for _, addr := range sourceAddresses(cfg) {
		conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(addr, 0)))
		if transport.IsNoRoute(err) {
			return fmt.Errorf("resolver.outgoing: this machine does not have the address %s", addr)
		}
		if cause, ok := errors.AsType[*os.SyscallError](err); ok {
			err = cause.Err
		}
		if err != nil {
			return fmt.Errorf("resolver.outgoing: cannot send from %s: %w", addr, err)
		}
		_ = conn.Close()
	}
	return nil
}

// makeExchanger returns e's way to reach servers.
func (d *Daemon) makeExchanger(e *engine) transport.Exchanger {
	e.nat64 = &nat64.Finder{Exchanger: d.opts.Exchanger, Resolvers: d.networkResolvers, Now: d.opts.Now, Log: d.log}
	cfg := &e.cfg.Resolver
	switch {
	case cfg.NAT64.Prefix.IsValid():
		return &nat64.Exchanger{Next: d.opts.Exchanger, Prefix: cfg.NAT64.Prefix}
	case cfg.NAT64.Auto && cfg.IPv6:
		return &nat64.Exchanger{Next: d.opts.Exchanger, Finder: e.nat64}
	}
	return d.opts.Exchanger
}

// networkResolvers returns those that the network handed out, less this daemon.
func (d *Daemon) networkResolvers() (all []netip.Addr) {
	for _, link := range d.opts.System.Links() {
		for _, addr := range link.Servers {
			ours := d.listeners.Receives(transport.Target{Addr: netip.AddrPortFrom(addr, transport.PortDo53)})
			if !ours && !slices.Contains(all, addr) {
				all = append(all, addr)
			}
		}
	}
	return all
}

// leaveNetwork drops what held only on the network that the machine was on.
func (d *Daemon) leaveNetwork(e *engine) {
	e.nat64.Forget()
	d.client.NetworkChanged()
}
