package daemon

import (
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/rootward/rootward/cache"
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

// fleet is what ties a node to others: the shared cache and the cluster.
type fleet struct {
	cache   *cache.Cache
	tier    *rediscache.Tier // nil when it is off
	cluster Cluster          // likewise
}

// newFleet sends nothing until join.
func newFleet(opts Options, cfg *config.Config, own *cache.Cache, log *slog.Logger) (f *fleet, err error) {
	f = &fleet{cache: own}
	if opts.Cluster != nil {
		f.cluster, err = opts.Cluster(cfg.Kubernetes, own.Replies, log)
		if err != nil {
			return nil, err
		}
	}
	f.tier, err = newTier(&cfg.Cache, own, opts.Now, log)
	return f, err
}

// newTier returns nil if there is to be none.
func newTier(c *config.Cache, own *cache.Cache, now func() time.Time, log *slog.Logger) (*rediscache.Tier, error) {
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
		OnFlush:     own.Flush,
		Now:         now,
		Log:         log,
	})
}

func (f *fleet) join(life *lifetime) {
	if f.tier != nil {
		f.tier.Start()
	}
	if f.cluster != nil {
		life.run(f.cluster.Run)
	}
}

func (f *fleet) leave() {
	if f.tier != nil {
		f.tier.Close()
	}
}

func (f *fleet) flush(s cache.Selection) int {
	if f.tier != nil {
		f.tier.Flush(s) // first, or a lookup could bring an entry back
	}
	return f.cache.Flush(s)
}

// sharedPool returns nil if there is no tier.
func sharedPool(tier *rediscache.Tier, e *engine) resolver.SharedCache {
	if tier == nil {
		return nil
	}
	sound := func(name wire.Name) bool {
		isPublic := e.network.Status().State == connectivity.Online && !e.network.CacheHoldsVPNsWord()
		return isPublic || e.resolver.HasConfiguredRoute(name)
	}
	return &rediscache.Pool{Tier: tier, Settings: e.poolSettings(), Sound: sound}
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
