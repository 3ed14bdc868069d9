// Package kube answers for a Kubernetes cluster's names, by version 1.1.0 of its DNS specification.
package kube

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/go-logr/logr"
	core "k8s.io/api/core/v1"
	discovery "k8s.io/api/discovery/v1"
	toolscache "k8s.io/client-go/tools/cache"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/live"
	"github.com/rootward/rootward/internal/policy/zone"
	"github.com/rootward/rootward/wire"
)

// byService names the index of endpoint slices by their service's key.
const byService = "service"

// Cluster is the cluster's zone and the reverse names of its addresses.
type Cluster struct {
	origin, services, pods wire.Name // pods is zero if those names are off
	ttl                    uint32
	soa                    wire.RRset
	table                  *live.Locked[table]
	synced                 *live.Value[bool]

	serviceFeed, sliceFeed toolscache.SharedIndexInformer
	updating               sync.Mutex // keeps an older reading of a service from replacing a newer
	log                    *slog.Logger
}

// Open is for daemon.Options.Cluster.
func Open(cfg config.Kubernetes, replies *cache.Replies, log *slog.Logger) (daemon.Cluster, error) {
	c, err := newCluster(cfg, replies)
	if err != nil {
		return nil, err
	}
	c.log = log
	c.serviceFeed, c.sliceFeed, err = newInformers(string(cfg.Kubeconfig))
	return c, err
}

func newCluster(cfg config.Kubernetes, replies *cache.Replies) (*Cluster, error) {
	origin := cfg.Zone.Name
	if origin == wire.Root || under(origin, "dns-version") == "" || isReverse(origin) {
		return nil, errors.New("kubernetes.zone must be a domain such as cluster.local")
	}
	c := &Cluster{
		origin:   origin,
		services: under(origin, "svc"),
		ttl:      uint32(cfg.TTL / time.Second),
		soa:      zone.DefaultSOA(origin, uint32(cfg.NegativeTTL/time.Second)),
		table:    live.NewLocked(replies, newTable()),
		synced:   live.NewValue(replies, new(false)),
	}
	if cfg.PodNames {
		c.pods = under(origin, "pod")
	}
	c.replace("", c.fixedRecords())
	return c, nil
}

// Ready reports whether every service has been read once. It stays so when the API server goes away.
func (c *Cluster) Ready() bool { return *c.synced.Load() }

// Run follows the cluster until ctx ends.
func (c *Cluster) Run(ctx context.Context) {
	ctx = logr.NewContext(ctx, logr.FromSlogHandler(c.log.Handler()))
	var running sync.WaitGroup
	defer running.Wait()
	var handled []toolscache.InformerSynced
	for _, feed := range []toolscache.SharedIndexInformer{c.serviceFeed, c.sliceFeed} {
		handler, err := feed.AddEventHandler(eventHandler(c.update))
		if err != nil {
			c.log.Error("cannot follow the cluster", "error", err)
			return
		}
		handled = append(handled, handler.HasSynced)
		running.Go(func() { feed.RunWithContext(ctx) })
	}
	if toolscache.WaitForCacheSync(ctx.Done(), handled...) {
		c.synced.Store(new(true))
		services := len(c.serviceFeed.GetStore().ListKeys())
		c.log.Info("answering for the cluster", "zone", c.origin.String(), "services", services)
	}
}

// update makes one service's records again, from what the informers now hold.
func (c *Cluster) update(key string) {
	c.updating.Lock()
	defer c.updating.Unlock()
	var next records
	if item, exists, _ := c.serviceFeed.GetStore().GetByKey(key); exists {
		next = c.recordsOf(item.(*core.Service), c.slicesOf(key))
	}
	c.replace(key, next)
}

// replace sets a service's records. Most events change none, and must not cost the packed replies.
func (c *Cluster) replace(service string, next records) {
	var same bool
	c.table.Read(func(t *table) { same = t.has(service, next) })
	if !same {
		c.table.Edit(func(t *table) { t.replace(service, next) })
	}
}

// node returns a name's sets, which must not be changed, and whether it exists.
func (c *Cluster) node(name wire.Name) (sets []wire.RRset, exists bool) {
	c.table.Read(func(t *table) { sets, exists = t.node(name) })
	return sets, exists
}

func (c *Cluster) slicesOf(key string) (found []*discovery.EndpointSlice) {
	items, _ := c.sliceFeed.GetIndexer().ByIndex(byService, key) // fails only for an unknown index
	for _, item := range items {
		found = append(found, item.(*discovery.EndpointSlice))
	}
	slices.SortFunc(found, func(a, b *discovery.EndpointSlice) int { return cmp.Compare(a.Name, b.Name) })
	return found
}
