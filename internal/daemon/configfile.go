package daemon

import (
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/state/lastgood"
	"github.com/rootward/rootward/internal/state/statedir"
)

// LastGood returns sources with the last good text of their file, as kept in stateDir.
func LastGood(sources config.Sources, stateDir string) (config.Sources, bool) {
	return lastgood.LoadFrom(sources, stateDir)
}

// configFile knows whether the file is what is being served, and keeps the last one that was.
type configFile struct {
	sources   config.Sources
	first     *config.Config // as it was at the start
	asService bool
	state     statedir.Dir
	log       *slog.Logger

	problem atomic.Pointer[string] // empty while the file is being served
}

func newConfigFile(opts Options, first *config.Config, state statedir.Dir, log *slog.Logger) *configFile {
	f := &configFile{sources: opts.Sources, first: first, asService: opts.AsService, state: state, log: log}
	f.problem.Store(new(""))
	return f
}

// readAgain also returns the keys whose new values need a restart.
func (f *configFile) readAgain() (cfg *config.Config, needRestart []string, err error) {
	cfg, err = f.sources.Load()
	if err != nil {
		return nil, nil, err
	}
	needRestart = fixedAtStart(f.first, cfg)
	cfg.StateDir = f.first.StateDir
	return cfg, needRestart, nil
}

// fixedAtStart returns the keys that differ and that a running daemon cannot change.
func fixedAtStart(was, now *config.Config) (keys []string) {
	servesHTTP := len(now.Listen.DoH)+len(now.Listen.HTTP) > 0
	changed := map[string]bool{
		"admin.listen":        !slices.Equal(was.Admin.Listen.Expand(0), now.Admin.Listen.Expand(0)),
		"admin.tls":           was.Admin.TLS != now.Admin.TLS,
		"cache.redis":         was.Cache.Redis != now.Cache.Redis,
		"cache.redis_ca_file": was.Cache.RedisCAFile != now.Cache.RedisCAFile,
		"cache.redis_key":     was.Cache.RedisKey != now.Cache.RedisKey,
		"cache.redis_timeout": was.Cache.RedisTimeout != now.Cache.RedisTimeout,
		"cache.size":          was.Cache.Size != now.Cache.Size,
		"kubernetes":          was.Kubernetes != now.Kubernetes,
		"limits.connections":  was.Limits.Connections != now.Limits.Connections,
		"limits.idle_timeout": was.Limits.IdleTimeout != now.Limits.IdleTimeout,
		"log.format":          was.Log.Format != now.Log.Format,
		"proxies":             servesHTTP && !slices.Equal(was.Proxies.Prefixes(), now.Proxies.Prefixes()),
		"state_dir":           was.StateDir != now.StateDir,
	}
	for key, differs := range changed {
		if differs {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

// whyNotServed is empty while the file is what is being served.
func (f *configFile) whyNotServed() string { return *f.problem.Load() }

func (f *configFile) noteBad(cause error) { f.problem.Store(new(fmt.Sprint(cause))) }

// noteGood is called once the file, as cfg has it, is being served.
func (f *configFile) noteGood(cfg *config.Config) {
	f.problem.Store(new(""))
	if !f.asService || cfg.File == "" || !mayWrite(f.state) {
		return
	}
	if err := lastgood.Save(f.sources, cfg, f.state); err != nil {
		f.log.Warn("cannot keep a copy of the configuration to fall back on", "error", err)
	}
}
