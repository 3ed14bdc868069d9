package daemon

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"io/fs"
	"path/filepath"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/state/snapshot"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/roothints"
)

// trust is the settings that cached answers and verdicts depend on. Its JSON is
// part of the snapshot's format: a field added here must vanish when it has its default.
type trust struct {
	Anchors      dnssec.Anchors     `json:"anchors,omitempty"`
	Insecure     []string           `json:"insecure,omitempty"`
	NoValidation bool               `json:"no_validation,omitempty"`
	RejectSHA1   bool               `json:"reject_sha1,omitempty"`
	Hints        []roothints.Server `json:"hints,omitempty"`
	Routes       []routeKey         `json:"routes,omitempty"`
	Subnet       []string           `json:"subnet,omitempty"`
	MaxTTL       time.Duration      `json:"max_ttl"`
}

func (e *engine) trust() trust {
	s := &e.settings
	return trust{e.resolver.Anchors(), s.InsecureZones, s.NoValidation, s.RejectSHA1, customHints(e.cfg, s), routeKeys(s.Routes), s.SubnetZones, s.MaxTTL}
}

func (e *engine) fingerprint() snapshot.Fingerprint {
	text, _ := json.Marshal(e.trust())
	return sha256.Sum256(text)
}

// customHints leaves out the compiled-in hints, so that a release that renumbers a root server keeps the cache.
func customHints(cfg *config.Config, s *resolver.Config) []roothints.Server {
	if cfg.Resolver.RootHints == "" {
		return nil
	}
	return s.RootHints
}

type routeKey struct {
	Zone      string   `json:"zone"`
	Servers   []string `json:"servers"`
	Forward   bool     `json:"forward,omitempty"`
	Insecure  bool     `json:"insecure,omitempty"`
	Mode      string   `json:"mode,omitempty"`
	Pin       string   `json:"pin,omitempty"`
	Transport string   `json:"transport,omitempty"`
}

func routeKeys(routes []resolver.Route) (keys []routeKey) {
	for _, r := range routes {
		keys = append(keys, routeKey{r.Zone, r.Servers, r.Forward, r.Insecure, r.Mode, r.Pin, r.Transport})
	}
	return keys
}

func (e *engine) snapshotPath() string {
	return filepath.Join(string(e.cfg.StateDir), snapshot.FileName)
}

func (d *Daemon) loadCache(e *engine) {
	if !e.cfg.Cache.Persist {
		return
	}
	switch n, err := snapshot.Load(e.snapshotPath(), d.cache, e.fingerprint(), d.opts.Now()); {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		d.log.Warn("not using the saved cache", "file", e.snapshotPath(), "reason", err)
	default:
		d.log.Info("loaded the saved cache", "entries", n)
	}
}

// saveCache leaves out what holds only on this network, or only while a temporary exception lasts.
func (d *Daemon) saveCache(e *engine) {
	if !e.cfg.Cache.Persist || e.network.Status().State == connectivity.Captive { // a portal's lies must not outlast it
		return
	}
	keep := func(k cache.Key) bool { return !e.resolver.IsProvisional(k.Name) }
	if err := snapshot.Save(e.snapshotPath(), d.cache, e.fingerprint(), d.opts.Now(), keep); err != nil {
		d.log.Warn("cannot save the cache", "error", err)
	}
}

func (d *Daemon) keepSaving(e *engine) func(context.Context) {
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
