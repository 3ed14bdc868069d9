package daemon

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/state/fingerprint"
	"github.com/rootward/rootward/resolver"
)

// retireAfter lets every query that the old configuration took get its reply.
const retireAfter = resolver.ReplyWithin + time.Second

// Reload reads the configuration again. If anything about it is wrong, nothing
// changes. It returns the keys whose new values need a restart.
func (d *Daemon) Reload() (needRestart []string, err error) {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	if d.life.Err() != nil {
		return nil, errors.New("the daemon is stopping")
	}
	old := d.engine.Load()
	next, needRestart, err := d.prepareReload()
	if err != nil {
		d.log.Error("not reloaded; the old configuration stays", "error", err)
		d.noteBadConfig(err)
		return nil, err
	}
	d.handOver(old, next)
	d.noteGoodConfig(next.cfg)
	d.log.Info("reloaded")
	if needRestart != nil {
		d.log.Warn("some changes take effect only at the next start", "keys", strings.Join(needRestart, ", "))
	}
	return needRestart, nil
}

// prepareReload makes the next engine, and opens its listeners.
func (d *Daemon) prepareReload() (next *engine, needRestart []string, err error) {
	cfg, err := d.opts.Sources.Load()
	if err != nil {
		return nil, nil, err
	}
	needRestart = fixedAtStart(d.first, cfg)
	cfg.StateDir = d.first.StateDir
	next, err = d.newEngine(cfg)
	if err == nil {
		err = d.open(next)
	}
	return next, needRestart, err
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

// handOver has next answer from now on, and closes old once its queries have had their replies.
func (d *Daemon) handOver(old, next *engine) {
	next.resolver.ShareCounters(old.resolver)
	next.network.Inherit(old.network)
	d.install(next)
	if d.admin != nil {
		d.admin.SetAccess(d.access(next.cfg))
	}
	outdated := fingerprint.Compare(old.cacheSettings(), next.cacheSettings())
	outdated.RemoveFrom(d.cache)
	old.stop()
	next.start()
	d.background.Go(func() {
		select {
		case <-time.After(retireAfter):
		case <-d.life.Done():
		}
		old.close()
		outdated.RemoveFrom(d.cache) // again, for what the old resolver's last lookups stored
	})
}
