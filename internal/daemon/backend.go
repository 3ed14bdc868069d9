package daemon

// What the admin API needs of the daemon.

import (
	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/resolver"
)

// Resolver returns the resolver of the current configuration.
func (d *Daemon) Resolver() *resolver.Resolver { return d.engine.Load().resolver }

// Network returns the supervisor of the current configuration.
func (d *Daemon) Network() *connectivity.Supervisor { return d.engine.Load().network }

// CacheSize returns the setting cache.size.
func (d *Daemon) CacheSize() int64 { return int64(d.engine.Load().cfg.Cache.Size) }

// Recorder returns the counts of queries.
func (d *Daemon) Recorder() *observe.Recorder { return &d.recorder }

// Edits returns what has been changed through the API.
func (d *Daemon) Edits() *edits.Store { return d.edits }

// Filter returns the default view's lists.
func (d *Daemon) Filter() *block.Filter {
	views := d.engine.Load().views
	return &views[len(views)-1].Filter
}

// Views returns the views of the current configuration, the default one last.
func (d *Daemon) Views() []server.View { return d.engine.Load().views }

// Flush removes entries from the cache, and from those of the nodes that it shares a tier with.
func (d *Daemon) Flush(s cache.Selection) int {
	if d.tier != nil {
		d.tier.Flush(s) // first, or a lookup could bring an entry back
	}
	return d.cache.Flush(s)
}

// About describes the daemon.
func (d *Daemon) About() admin.About {
	about := admin.About{
		Version:     d.opts.Version,
		Started:     d.started,
		ConfigError: *d.configError.Load(),
		Ready:       d.canAnswer() && d.life.Err() == nil,
	}
	for _, l := range d.listeners.Endpoints() {
		about.Listeners = append(about.Listeners, l.Kind+" "+l.Addr.String())
	}
	return about
}

// canAnswer reports whether names can be resolved. In a cluster only its own names count, which need no Internet.
func (d *Daemon) canAnswer() bool {
	if d.cluster != nil {
		return d.cluster.Ready()
	}
	state := d.Network().Status().State
	return state == connectivity.Online || state == connectivity.Fallback
}
