package daemon

import (
	"cmp"
	"context"

	"github.com/rootward/rootward/internal/admin/trace"
	"github.com/rootward/rootward/internal/host/connectivity"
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

// Trace resolves q as a daemon would, and needs none to be running. It reads all that decides whether a name leaves
// this machine, and for which servers: local data, and the network. It listens nowhere and writes nothing.
// running is what a daemon has found of the network. If it is nil, Trace finds that out, and reads the lists too.
func Trace(
	ctx context.Context, opts Options, q wire.Question, who server.Asker, running *connectivity.Status,
) (*trace.Report, error) {
	e, err := openSilentEngine(opts)
	if err != nil {
		return nil, err
	}
	defer e.closeAll()
	e.network.RouteFor(ctx, q.Name, running)
	hasLists := running == nil && e.builder.load(e.engine) == nil
	dns64 := cmp.Or(e.cfg.Resolver.DNS64.Masked(), e.network.DNS64())
	e.handler = server.New(server.Options{Resolver: e.resolver, Views: e.views, DNS64: dns64})
	report, err := e.trace(ctx, q, who)
	if err != nil || !hasLists || len(e.listStates()) == 0 {
		return report, err
	}
	verdicts, err := e.handler.ExplainAll(ctx, q, who)
	report.AddExplanations(verdicts...)
	return report, err
}

// ExamineNetwork returns what a daemon that had just started would find.
func ExamineNetwork(ctx context.Context, opts Options) (connectivity.Status, error) {
	e, err := openSilentEngine(opts)
	if err != nil {
		return connectivity.Status{}, err
	}
	defer e.closeAll()
	return e.network.Check(ctx), nil
}
