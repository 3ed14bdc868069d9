package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/host/nat64"
	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/internal/server/listeners"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/transport"
)

// uplink is how queries leave this machine: from which addresses, to which of the network's resolvers,
// and whether through NAT64.
type uplink struct {
	client    transport.Client
	exchanger transport.Exchanger // the client, unless the options have another
	system    sysdns.System
	isOurs    func(transport.Target) bool // a query to the target would come back to us
	now       func() time.Time
	log       *slog.Logger
}

// newUplink takes nil shares for a command, whose client then has its own.
func newUplink(opts Options, shares *share.Shares, isOurs func(transport.Target) bool, log *slog.Logger) *uplink {
	u := &uplink{exchanger: opts.Exchanger, system: opts.System, isOurs: isOurs, now: opts.Now, log: log}
	u.client.Shares = shares
	if u.exchanger == nil {
		u.exchanger = &u.client
	}
	return u
}

func (u *uplink) configure(cfg *config.Config) { u.client.SetSources(sourceAddresses(cfg)) }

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

func (u *uplink) newNAT64Finder(cfg *config.Config) *nat64.Finder {
	resolvers := func() []netip.Addr { return connectivity.SystemServers(u.links(cfg)) }
	return &nat64.Finder{Exchanger: u.exchanger, Resolvers: resolvers, Now: u.now, Log: u.log}
}

// findDNS64 returns the prefix of the network's own DNS64, if programs need that to reach IPv4-only sites.
func (u *uplink) findDNS64(ctx context.Context, e *engine) (prefix netip.Prefix, answered bool) {
	if !e.cfg.Resolver.NAT64.Auto || !u.system.HasOnlyIPv6() || len(u.links(e.cfg)) == 0 {
		return netip.Prefix{}, true
	}
	return e.nat64.Find(ctx)
}

// exchangerFor returns the way to reach servers under cfg.
func (u *uplink) exchangerFor(cfg *config.Config, finder *nat64.Finder) transport.Exchanger {
	switch setting := cfg.Resolver.NAT64; {
	case setting.Prefix.IsValid():
		return &nat64.Exchanger{Next: u.exchanger, Prefix: setting.Prefix}
	case setting.Auto && cfg.Resolver.IPv6:
		return &nat64.Exchanger{Next: u.exchanger, Finder: finder}
	}
	return u.exchanger
}

// links leaves out of their resolvers both where we listen now and where cfg will have us listen.
func (u *uplink) links(cfg *config.Config) []sysdns.Link {
	isOurs := func(target transport.Target) bool {
		return u.isOurs(target) || listeners.WouldReceive(cfg, target.Addr)
	}
	return connectivity.Links(u.system, isOurs, cfg.Network.VPNLinks)
}

// leaveNetwork drops what held only on the network that the machine was on.
func (u *uplink) leaveNetwork(finder *nat64.Finder) {
	finder.Forget()
	u.client.NetworkChanged()
}
