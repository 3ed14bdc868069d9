package daemon

import (
	"cmp"
	"fmt"
	"log/slog"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/server/listeners"
	"github.com/rootward/rootward/internal/state/rediscache"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/transport"
)

// resolverBuilder gives an engine its resolver, and what looks after that.
type resolverBuilder struct {
	cache  *cache.Cache
	shares *share.Shares // nil for a command
	state  statedir.Dir
	uplink *uplink
	tier   *rediscache.Tier // nil without a shared cache
	now    func() time.Time
	log    *slog.Logger

	writesNothing bool // for a command, which reads a daemon's state
}

func (b *resolverBuilder) makeResolver(e *engine) (err error) {
	e.settings, err = resolverConfig(e.cfg)
	if err != nil {
		return err
	}
	if err := checkSources(e.cfg); err != nil {
		return err
	}
	b.placeRoutes(e)
	e.nat64 = b.uplink.newNAT64Finder(e.cfg)
	s := &e.settings
	s.Cache = b.cache
	s.Shares = b.shares
	s.Exchanger = b.uplink.exchangerFor(e.cfg, e.nat64)
	s.Now = b.now
	s.Logger = b.log
	s.LocalHosts = e.localHost
	s.OnFailure = func() { e.network.Trouble() }
	keeper := b.followRollovers(e, s)
	if err := b.keepLocalRoot(e, s); err != nil {
		return err
	}
	own := *s // other resolvers made from the settings have other routes, and must not share
	own.Shared = sharedPool(b.tier, e)
	own.ReportErrors = e.cfg.Resolver.ErrorReports
	own.SignalKeyTags = e.cfg.DNSSEC.SignalKeyTags
	e.resolver, err = resolver.New(own)
	if err != nil {
		return fmt.Errorf("%s: %w", cmp.Or(e.cfg.File, "configuration"), err)
	}
	if keeper != nil {
		keeper.Attach(e.resolver)
	}
	return nil
}

// newSilentResolverBuilder is for a command that resolves by itself. It has no log, no listeners and no fleet.
func newSilentResolverBuilder(opts Options, cfg *config.Config) *resolverBuilder {
	log := slog.New(slog.DiscardHandler)
	isOurs := func(target transport.Target) bool { return listeners.WouldReceive(cfg, target.Addr) }
	return &resolverBuilder{
		cache:  newCache(cfg, opts.Now),
		state:  statedir.At(string(cfg.StateDir)),
		uplink: newUplink(opts, nil, isOurs, log),
		now:    opts.Now,
		log:    log,

		writesNothing: true,
	}
}
