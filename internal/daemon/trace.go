package daemon

import (
	"context"

	"github.com/rootward/rootward/internal/admin/trace"
	"github.com/rootward/rootward/internal/policy/sources"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/transport"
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
	cfg, err := opts.Sources.Load()
	if err != nil {
		return nil, err
	}
	e := &engine{cfg: cfg}
	b := newSilentResolverBuilder(opts.withDefaults(), cfg)
	if err := b.makeResolver(e); err != nil {
		return nil, err
	}
	defer b.uplink.leaveNetwork(e.nat64)
	defer e.resolver.Close()
	b.uplink.configure(cfg)
	if err := b.supervise(e); err != nil {
		return nil, err
	}
	e.network.RouteFor(ctx, q.Name)
	edited := edits.Open(b.state, b.cache.Replies, edits.Hooks{Now: b.now}, b.log)
	views := viewBuilder{edits: edited, self: noListeners{}}
	e.sources = sources.NewLoader(b.state, b.cache.Replies, b.now, sources.ListSettings{})
	e.views = views.withLocalData(e)
	e.handler = server.New(server.Options{Resolver: e.resolver, Views: e.views, DNS64: cfg.Resolver.DNS64.Masked()})
	return e.trace(ctx, q, who)
}

// noListeners is the selfDescription of a command.
type noListeners struct{}

func (noListeners) designated() []transport.Target { return nil }
func (noListeners) isOnCertificate(wire.Name) bool { return false }
