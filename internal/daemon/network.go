package daemon

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/host/linkwatch"
	"github.com/rootward/rootward/transport"
)

// supervise gives e what chooses between recursion, a fallback and a captive portal.
func (b *resolverBuilder) supervise(e *engine) error {
	cfg := &e.cfg.Network
	watcher := b.newWatcher(e)
	opts := connectivity.Options{
		Settings:        e.settings,
		Resolver:        e.resolver,
		System:          b.uplink.system,
		Watch:           watcher.Begin(),
		Way:             watcher.Way,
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

// newWatcher takes the way to the root servers to stand for that to every zone's.
func (b *resolverBuilder) newWatcher(e *engine) *linkwatch.Watcher {
	w := &linkwatch.Watcher{System: b.uplink.system, Servers: connectivity.RootAddresses(&e.settings), Now: b.now}
	servers := slices.Clone(e.cfg.Network.Fallback)
	for _, route := range slices.Concat(e.settings.Routes, e.writtenRoutes) {
		servers = append(servers, route.Servers...)
		if route.Link != "" {
			w.Links = append(w.Links, route.Link)
		}
	}
	for _, server := range servers {
		if to, host, err := transport.ParseTarget(server); err == nil && host == "" {
			w.Servers = append(w.Servers, to.Addr.Addr())
		}
	}
	slices.SortFunc(w.Servers, netip.Addr.Compare)
	w.Servers = slices.Compact(w.Servers)
	w.Links = slices.Compact(slices.Sorted(slices.Values(w.Links)))
	return w
}
