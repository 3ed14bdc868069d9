package daemon

import (
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/state/fingerprint"
	"github.com/rootward/rootward/internal/state/roundtrips"
	"github.com/rootward/rootward/internal/state/snapshot"
)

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

func (d *Daemon) loadCache(e *engine) {
	if !e.cfg.Cache.Persist {
		return
	}
	d.loadRoundTrips()
	n, err := snapshot.Load(e.snapshotPath(), d.cache, e.fingerprint(), d.opts.Now())
	switch {
	case errors.Is(err, fs.ErrNotExist): // nothing has been saved yet
	case err != nil:
		d.log.Warn("not using the saved cache", "file", e.snapshotPath(), "reason", err)
	default:
		d.log.Info("loaded the saved cache", "entries", n)
	}
}

// saveCache leaves out what holds only on this network, or only while a temporary exception lasts.
func (d *Daemon) saveCache(e *engine) {
	if !d.mayWriteState() {
		return
	}
	if !e.cfg.Cache.Persist || e.network.Status().State == connectivity.Captive { // a portal's lies must not outlast it
		return
	}
	keep := func(k cache.Key) bool { return !e.resolver.IsProvisional(k.Name) }
	if err := snapshot.Save(e.snapshotPath(), d.cache, e.fingerprint(), d.opts.Now(), keep); err != nil {
		d.log.Warn("cannot save the cache", "error", err)
	}
	if err := roundtrips.Save(d.state, d.cache.Servers); err != nil {
		d.log.Warn("cannot save the servers' round-trip times", "error", err)
	}
}

func (d *Daemon) loadRoundTrips() {
	if err := roundtrips.Load(d.state, d.cache.Servers); err != nil {
		d.log.Warn("not using the saved round-trip times", "reason", err)
	}
}

func (d *Daemon) keepSaving(e *engine) job {
	return func(ctx context.Context) {
		ticker := time.NewTicker(e.cfg.Cache.PersistEvery)
		defer ticker.Stop()
		for {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
				d.saveCache(e)
			}
		}
	}
}
