package daemon

import (
	"context"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/admin/devices"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/live"
	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/catalogue"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/internal/state/history"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// backend is what the admin API operates.
type backend struct {
	version   string
	started   time.Time
	engine    *live.Value[engine]
	edits     *edits.Store
	devices   *devices.Directory
	file      *configFile
	fleet     *fleet
	listening *listening
	observers *observers
	reloader  *reloader
	life      *lifetime
}

// Resolver returns the resolver of the current configuration.
func (b *backend) Resolver() *resolver.Resolver { return b.engine.Load().resolver }

// Network returns the supervisor of the current configuration.
func (b *backend) Network() *connectivity.Supervisor { return b.engine.Load().network }

// Recorder returns the counts of queries.
func (b *backend) Recorder() *observe.Recorder { return &b.observers.recorder }

// History returns the queries that have been answered.
func (b *backend) History() *history.Store { return b.observers.history }

// Devices returns the names of clients.
func (b *backend) Devices() *devices.Directory { return b.devices }

// Edits returns what has been changed through the API.
func (b *backend) Edits() *edits.Store { return b.edits }

// Filter returns the default view's lists.
func (b *backend) Filter() *block.Filter {
	views := b.engine.Load().views
	return &views[len(views)-1].Filter
}

// Views returns the views of the current configuration, the default one last.
func (b *backend) Views() []server.View { return b.engine.Load().views }

// Catalogue returns the lists of the current configuration, and those that were added.
func (b *backend) Catalogue() *catalogue.Catalogue { return b.engine.Load().lists }

// ListStates returns the state of the default view's lists, and then of those that only other views have.
func (b *backend) ListStates() []block.State { return b.engine.Load().listStates() }

// ExplainAll tells what the current handler does with a question.
func (b *backend) ExplainAll(ctx context.Context, q wire.Question, who server.Asker) ([]server.Explanation, error) {
	return b.engine.Load().handler.ExplainAll(ctx, q, who)
}

// Flush removes entries from the cache, and from those of the nodes that it shares a tier with.
func (b *backend) Flush(s cache.Selection) int { return b.fleet.flush(s) }

// SharedCacheUp reports whether there is a shared cache, and it is in use.
func (b *backend) SharedCacheUp() bool { return b.fleet.tier != nil && b.fleet.tier.Up() }

// Reload reads the configuration again. If anything about it is wrong, nothing
// changes. It returns the keys whose new values need a restart.
func (b *backend) Reload() (needRestart []string, err error) { return b.reloader.reload() }

// About describes the daemon.
func (b *backend) About() admin.About {
	about := admin.About{
		Version:     b.version,
		Started:     b.started,
		ConfigError: b.file.whyNotServed(),
		Ready:       b.canAnswer() && !b.life.isOver(),
	}
	for _, l := range b.listening.set.Endpoints() {
		about.Listeners = append(about.Listeners, l.Kind+" "+l.Addr.String())
	}
	for _, l := range b.engine.Load().logs {
		if problem := l.Problem(); problem != "" {
			about.Problems = append(about.Problems, problem)
		}
	}
	return about
}

// canAnswer reports whether names can be resolved. In a cluster only its own names count, which need no Internet.
func (b *backend) canAnswer() bool {
	if b.fleet.cluster != nil {
		return b.fleet.cluster.Ready()
	}
	return b.Network().Status().State.Resolves()
}
