package daemon

import (
	"context"
	"net/netip"
	"slices"

	"github.com/rootward/rootward/internal/admin/devices"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/resolver"
)

// Devices returns the names of clients.
func (d *Daemon) Devices() *devices.Directory { return d.devices }

func (d *Daemon) newDirectory() *devices.Directory {
	reverse := devices.ReverseDNS{Routes: d.routes, Exchanger: d.opts.Exchanger}
	return &devices.Directory{
		Typed:   d.edits.DeviceNames,
		ViewOf:  func(client netip.Addr) *server.View { return d.engine.Load().handler.ViewOf(client) },
		Network: devices.NewNetworkNames(d.life, reverse.Lookup, d.opts.Now),
		Seen:    func(ctx context.Context) []netip.Addr { return d.History().Clients(ctx, devices.Max) },
	}
}

// routes returns the configured stubs and forwards, and then those to the network's resolvers.
func (d *Daemon) routes() []resolver.Route {
	e := d.engine.Load()
	return slices.Concat(e.settings.Routes, e.network.LocalRoutes())
}
