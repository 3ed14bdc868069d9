package daemon

import (
	"context"
	"fmt"
	"net/netip"
	"strings"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/host/linkwatch"
	"github.com/rootward/rootward/transport"
)

// supervise gives e what chooses between recursion, a fallback and a captive portal.
func (b *resolverBuilder) supervise(e *engine) error {
	cfg := &e.cfg.Network
	opts := connectivity.Options{
		Settings:        e.settings,
		Resolver:        e.resolver,
		System:          b.uplink.system,
		Watch:           linkwatch.Watcher{System: b.uplink.system, Now: b.now}.Begin(),
		IsOurs:          b.uplink.isOurs,
		DropConnections: func() { b.uplink.leaveNetwork(e.nat64) },
		OnLinksRead:     func() { signal(e.linksRead) },
		FindDNS64:       func(ctx context.Context) (netip.Prefix, bool) { return b.uplink.findDNS64(ctx, e) },
		Log:             b.log,
		Fallback:        asciiServers(cfg.Fallback),
		LocalNames:      cfg.LocalNames,
		VPNLinks:        cfg.VPNLinks,
		Portal:          cfg.Portal,
		TimeServers:     config.Names(cfg.TimeServers),
	}
	for _, entry := range opts.Fallback {
		if strings.EqualFold(entry, connectivity.SystemFallback) {
			continue
		}
		if _, _, err := transport.ParseTarget(entry); err != nil {
			return fmt.Errorf("network.fallback: %w", err)
		}
	}
	e.network = connectivity.New(opts)
	e.jobs = append(e.jobs, e.network.Run)
	return nil
}
