package daemon

import (
	"context"
	"net/netip"
	"time"

	"github.com/rootward/rootward/internal/admin/devices"
	"github.com/rootward/rootward/internal/live"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/internal/state/history"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
)

// newDirectory returns the names of clients. It stops asking the network for them when ctx ends.
func newDirectory(
	ctx context.Context, current *live.Value[engine], typed *edits.Store, seen *history.Store,
	via transport.Exchanger, now func() time.Time,
) *devices.Directory {
	reverse := devices.ReverseDNS{Routes: func() []resolver.Route { return current.Load().routes() }, Exchanger: via}
	return &devices.Directory{
		Typed:   typed.DeviceNames,
		ViewOf:  func(client netip.Addr) *server.View { return current.Load().handler.ViewOf(client) },
		Network: devices.NewNetworkNames(ctx, reverse.Lookup, now),
		Seen:    func(ctx context.Context) []netip.Addr { return seen.Clients(ctx, devices.Max) },
	}
}
