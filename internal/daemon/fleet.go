package daemon

// What ties a node to others: the shared cache and the cluster.

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/internal/state/rediscache"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// Cluster is local data that is fed from elsewhere.
type Cluster interface {
	local.Source
	// Ready reports whether the data is complete.
	Ready() bool
	// Run keeps it up to date until the context ends.
	Run(context.Context)
}

// prepareFleet makes the cluster's source and the shared cache. Neither sends anything until joinFleet.
func (d *Daemon) prepareFleet(cfg *config.Config) (err error) {
	if d.opts.Cluster != nil {
		d.cluster, err = d.opts.Cluster(cfg.Kubernetes, d.cache.Replies, d.log)
		if err != nil {
			return err
		}
	}
	d.tier, err = d.newTier(&cfg.Cache)
	return err
}

// newTier returns nil if there is to be none.
func (d *Daemon) newTier(c *config.Cache) (*rediscache.Tier, error) {
	if c.Redis == "" {
		return nil, nil
	}
	roots, err := certs.ReadPool(string(c.RedisCAFile))
	if err != nil {
		return nil, fmt.Errorf("cache.redis_ca_file: %w", err)
	}
	return rediscache.New(rediscache.Options{
		URL:         c.Redis,
		Secret:      c.RedisKey,
		Roots:       roots,
		ReadTimeout: c.RedisTimeout,
		Retention:   c.MaxTTL,
		OnFlush:     d.cache.Flush,
		Now:         d.opts.Now,
		Log:         d.log,
	})
}

func (d *Daemon) joinFleet() {
	if d.tier != nil {
		d.tier.Start()
	}
	if d.cluster != nil {
		d.background.Go(func() { d.cluster.Run(d.life) })
	}
}

// sharedPool returns nil if there is no tier.
func (d *Daemon) sharedPool(e *engine) resolver.SharedCache {
	if d.tier == nil {
		return nil
	}
	sound := func(name wire.Name) bool {
		return e.network.Status().State == connectivity.Online || e.resolver.HasConfiguredRoute(name)
	}
	return &rediscache.Pool{Tier: d.tier, Settings: e.poolSettings(), Sound: sound}
}

// poolSettings follows the anchors, which a rollover changes while the engine runs.
func (e *engine) poolSettings() func() [sha256.Size]byte {
	var mu sync.Mutex
	var anchors dnssec.Anchors
	var digest [sha256.Size]byte
	return func() [sha256.Size]byte {
		mu.Lock()
		defer mu.Unlock()
		if now := e.resolver.Anchors(); anchors == nil || !maps.EqualFunc(now, anchors, slices.Equal) {
			anchors = now
			digest = sha256.Sum256(fmt.Appendf(nil, "%x %d", e.fingerprint(), e.cfg.Cache.MinTTL))
		}
		return digest
	}
}

// SharedCacheUp reports whether there is a shared cache, and it is in use.
func (d *Daemon) SharedCacheUp() bool { return d.tier != nil && d.tier.Up() }
