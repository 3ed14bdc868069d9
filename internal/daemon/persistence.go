package daemon

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/state/fingerprint"
	"github.com/rootward/rootward/internal/state/roundtrips"
	"github.com/rootward/rootward/internal/state/snapshot"
	"github.com/rootward/rootward/internal/state/statedir"
)

// loadedFirst is the size of a snapshot that is loaded before the port opens. That takes about a tenth of a second.
const loadedFirst = 8 << 20

// persistence keeps the cache and the servers' round-trip times across restarts.
type persistence struct {
	cache *cache.Cache
	state statedir.Dir
	now   func() time.Time
	log   *slog.Logger

	// busy is held to load or to save. A save in the middle of a load would lose the rest of the snapshot.
	busy sync.Mutex
	// saved is what the cache had been through at the last save.
	saved cacheHistory
}

// cacheHistory differs whenever entries may have come, gone or been replaced.
type cacheHistory struct{ fetched, entries uint64 }

func historyOf(e *engine) cacheHistory {
	stats := e.resolver.Stats()
	h := cacheHistory{fetched: stats.Shared, entries: stats.Cache.RRsets.Entries}
	for _, queries := range stats.Upstream {
		h.fetched += queries
	}
	return h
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

// load returns before a large snapshot has been read, so that names are answered meanwhile.
func (p *persistence) load(e *engine) {
	if !e.cfg.Cache.Persist {
		return
	}
	p.loadRoundTrips()
	finish := p.beginLoad(e.snapshotPath(), e.fingerprint())
	if info, err := os.Stat(e.snapshotPath()); err == nil && info.Size() > loadedFirst {
		go finish() // the save at the stop waits for it
	} else {
		finish()
	}
}

// beginLoad returns the slow part of loading. However late that runs, it undoes nothing that happens from now on.
func (p *persistence) beginLoad(path string, settings snapshot.Fingerprint) (finish func()) {
	p.busy.Lock()
	importer, now := p.cache.NewImporter(), p.now()
	return func() {
		defer p.busy.Unlock()
		defer importer.Close()
		n, err := snapshot.Load(path, importer, settings, now)
		switch {
		case errors.Is(err, fs.ErrNotExist): // nothing has been saved yet
		case err != nil:
			p.log.Warn("not using the saved cache", "file", path, "reason", err)
		default:
			p.log.Info("loaded the saved cache", "entries", n)
		}
	}
}

func (p *persistence) loadRoundTrips() {
	if err := roundtrips.Load(p.state, p.cache.Servers); err != nil {
		p.log.Warn("not using the saved round-trip times", "reason", err)
	}
}

// save waits for the load to end. Keeping the old file instead would bring back what was flushed meanwhile.
func (p *persistence) save(e *engine) {
	p.busy.Lock()
	defer p.busy.Unlock()
	p.write(e)
}

// saveUnlessBusy does not wait, since e may have been replaced by the time the load ends.
func (p *persistence) saveUnlessBusy(e *engine) {
	if !p.busy.TryLock() {
		return
	}
	defer p.busy.Unlock()
	if historyOf(e) != p.saved { // a router's disk is flash
		p.write(e)
	}
}

// write leaves out what holds only on this network, or only while a temporary exception lasts.
func (p *persistence) write(e *engine) {
	if !mayWrite(p.state) {
		return
	}
	holdsOnlyHere := e.network.Status().State == connectivity.Captive || e.network.CacheHoldsVPNsWord()
	if !e.cfg.Cache.Persist || holdsOnlyHere {
		return
	}
	keep := func(k cache.Key) bool { // a VPN may come up meanwhile
		return !e.resolver.IsProvisional(k.Name) && !e.network.CacheHoldsVPNsWord()
	}
	history := historyOf(e)
	if err := snapshot.Save(e.snapshotPath(), p.cache, e.fingerprint(), p.now(), keep); err != nil {
		p.log.Warn("cannot save the cache", "error", err)
	} else {
		p.saved = history
	}
	if err := roundtrips.Save(p.state, p.cache.Servers); err != nil {
		p.log.Warn("cannot save the servers' round-trip times", "error", err)
	}
}

func (p *persistence) keepSaving(ctx context.Context, e *engine) {
	every(ctx, e.cfg.Cache.PersistEvery, func() { p.saveUnlessBusy(e) })
}
