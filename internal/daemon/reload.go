package daemon

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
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
	next, needRestart, err := d.prepare()
	if err != nil {
		d.log.Error("not reloaded; the old configuration stays", "error", err)
		d.noteBadConfig(err)
		return nil, err
	}
	d.succeed(old, next)
	d.noteGoodConfig(next.cfg)
	if d.log.Info("reloaded"); needRestart != nil {
		d.log.Warn("some changes take effect only at the next start", "keys", strings.Join(needRestart, ", "))
	}
	return needRestart, nil
}

func (d *Daemon) prepare() (next *engine, needRestart []string, err error) {
	cfg, err := d.opts.Sources.Load()
	if err != nil {
		return nil, nil, err
	}
	needRestart = fixedAtStart(d.first, cfg)
	cfg.StateDir = d.first.StateDir
	if next, err = d.newEngine(cfg); err == nil {
		err = d.open(next)
	}
	return next, needRestart, err
}

// fixedAtStart returns the keys that differ and that a running daemon cannot change.
func fixedAtStart(was, now *config.Config) (keys []string) {
	for key, differs := range map[string]bool{
		"state_dir": was.StateDir != now.StateDir, "cache.size": was.Cache.Size != now.Cache.Size, "log.format": was.Log.Format != now.Log.Format,
		"limits.connections": was.Limits.Connections != now.Limits.Connections, "limits.idle_timeout": was.Limits.IdleTimeout != now.Limits.IdleTimeout,
		"proxies":    len(now.Listen.DoH)+len(now.Listen.HTTP) > 0 && !slices.Equal(was.Proxies.Prefixes(), now.Proxies.Prefixes()),
		"kubernetes": was.Kubernetes != now.Kubernetes, "cache.redis": was.Cache.Redis != now.Cache.Redis, "cache.redis_key": was.Cache.RedisKey != now.Cache.RedisKey,
		"cache.redis_ca_file": was.Cache.RedisCAFile != now.Cache.RedisCAFile, "cache.redis_timeout": was.Cache.RedisTimeout != now.Cache.RedisTimeout,
		"admin.listen": !slices.Equal(was.Admin.Listen.Expand(0), now.Admin.Listen.Expand(0)),
	} {
		if differs {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

func (d *Daemon) succeed(old, next *engine) {
	next.resolver.ShareCounters(old.resolver)
	next.network.Inherit(old.network)
	d.install(next)
	if d.admin != nil {
		d.admin.SetAccess(d.access(next.cfg))
	}
	flush := d.outdated(old, next)
	flush()
	old.stop()
	next.start()
	d.background.Go(func() {
		select {
		case <-time.After(retireAfter):
		case <-d.life.Done():
		}
		old.close()
		flush() // of what the old resolver's last lookups stored
	})
}

// outdated returns what removes the cache entries that the change of configuration may have made wrong.
func (d *Daemon) outdated(old, next *engine) (flush func()) {
	a, b := old.trust(), next.trust()
	zones := append(changedZones(a, b), resecuredZones(old.settings.Routes, next.settings.Routes)...)
	a.Routes, a.Insecure, a.Subnet, a.MaxTTL = b.Routes, b.Insecure, b.Subnet, b.MaxTTL // these need less, or nothing
	if !reflect.DeepEqual(a, b) || slices.Contains(zones, ".") {
		return func() { d.cache.Clear() }
	}
	var selections []cache.Selection
	for _, zone := range zones {
		selections = append(selections, cache.Selection{Name: wire.MustName(zone), Subtree: true})
	}
	return func() {
		if selections != nil {
			d.cache.Flush(selections...)
		}
	}
}

func changedZones(a, b trust) (zones []string) {
	for _, pair := range [][2]trust{{a, b}, {b, a}} {
		one, other := pair[0], pair[1]
		for _, route := range one.Routes {
			if !slices.ContainsFunc(other.Routes, func(r routeKey) bool { return reflect.DeepEqual(r, route) }) {
				zones = append(zones, route.Zone)
			}
		}
		for _, lists := range [][2][]string{{one.Insecure, other.Insecure}, {one.Subnet, other.Subnet}} {
			zones = append(zones, slices.DeleteFunc(slices.Clone(lists[0]), func(zone string) bool { return slices.Contains(lists[1], zone) })...)
		}
	}
	return zones
}

// resecuredZones returns the zones whose servers are now held to other certificate authorities.
func resecuredZones(was, now []resolver.Route) (zones []string) {
	for _, a := range was {
		if slices.ContainsFunc(now, func(b resolver.Route) bool {
			return a.Zone == b.Zone && !a.Roots.Equal(b.Roots)
		}) {
			zones = append(zones, a.Zone)
		}
	}
	return zones
}
