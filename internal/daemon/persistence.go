package daemon

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"path/filepath"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/state/fingerprint"
	"github.com/rootward/rootward/internal/state/roundtrips"
	"github.com/rootward/rootward/internal/state/snapshot"
	"github.com/rootward/rootward/internal/state/statedir"
)

// persistence keeps the cache and the servers' round-trip times across restarts.
type persistence struct {
	cache *cache.Cache
	state statedir.Dir
	now   func() time.Time
	log   *slog.Logger
}

// cacheSettings returns what the entries that e stores depend on.
func (e *engine) cacheSettings() fingerprint.Settings {
	settings := fingerprint.Settings{Resolver: &e.settings, Anchors: e.resolver.Anchors()}
	if e.cfg.Resolver.RootHints != "" {
		settings.CustomHints = e.settings.RootHints
	}
	return settings
}

func (e *engine) fingerprint() snapshot.Fingerprint { return e.cacheSettings().Sum() }

func (e *engine) snapshotPath() string {
	return filepath.Join(string(e.cfg.StateDir), snapshot.FileName)
}

func (p *persistence) load(e *engine) {
	if !e.cfg.Cache.Persist {
		return
	}
	p.loadRoundTrips()
	n, err := snapshot.Load(e.snapshotPath(), p.cache, e.fingerprint(), p.now())
	switch {
	case errors.Is(err, fs.ErrNotExist): // nothing has been saved yet
	case err != nil:
		p.log.Warn("not using the saved cache", "file", e.snapshotPath(), "reason", err)
	default:
		p.log.Info("loaded the saved cache", "entries", n)
	}
}

func (p *persistence) loadRoundTrips() {
	if err := roundtrips.Load(p.state, p.cache.Servers); err != nil {
		p.log.Warn("not using the saved round-trip times", "reason", err)
	}
}

// save leaves out what holds only on this network, or only while a temporary exception lasts.
func (p *persistence) save(e *engine) {
	if !mayWrite(p.state) {
		return
	}
	if !e.cfg.Cache.Persist || e.network.Status().State == connectivity.Captive { // a portal's lies must not outlast it
		return
	}
	keep := func(k cache.Key) bool { return !e.resolver.IsProvisional(k.Name) }
	if err := snapshot.Save(e.snapshotPath(), p.cache, e.fingerprint(), p.now(), keep); err != nil {
		p.log.Warn("cannot save the cache", "error", err)
	}
	if err := roundtrips.Save(p.state, p.cache.Servers); err != nil {
		p.log.Warn("cannot save the servers' round-trip times", "error", err)
	}
}

func (p *persistence) keepSaving(ctx context.Context, e *engine) {
	every(ctx, e.cfg.Cache.PersistEvery, func() { p.save(e) })
}
