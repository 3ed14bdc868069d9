package daemon

import (
	"context"

	"github.com/rootward/rootward/internal/admin/trace"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/wire"
)

// Trace resolves q as the running daemon would if its cache were empty.
func (b *backend) Trace(ctx context.Context, q wire.Question, who server.Asker) (*trace.Report, error) {
	return b.engine.Load().trace(ctx, q, who)
}

func (e *engine) trace(ctx context.Context, q wire.Question, who server.Asker) (*trace.Report, error) {
	cold, err := e.cold()
	if err != nil {
		return nil, err
	}
	defer cold.Close()
	return trace.Run(ctx, e.handler, cold.Resolver, q, who)
}

// Trace resolves q as a daemon that had just started would, and needs none to be running. It reads all that decides
// whether a name leaves this machine, and for which servers: local data, and the network's own domains.
// It listens nowhere and writes nothing.
func Trace(ctx context.Context, opts Options, q wire.Question, who server.Asker) (*trace.Report, error) {
	e, disconnect, err := openSilentEngine(opts)
	if err != nil {
		return nil, err
	}
	defer disconnect()
	defer e.resolver.Close()
	e.network.RouteFor(ctx, q.Name)
	e.handler = server.New(server.Options{Resolver: e.resolver, Views: e.views, DNS64: e.cfg.Resolver.DNS64.Masked()})
	return e.trace(ctx, q, who)
}
