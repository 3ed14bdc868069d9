package daemon

import (
	"crypto/rand"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/share"
)

// assemble makes every part that outlasts a reload. It makes no engine, and neither listens nor sends.
func assemble(opts Options, cfg *config.Config, state statedir.Dir, logging logging) (*Daemon, error) {
	opts = opts.withDefaults()
	started := opts.Now()
	log := logging.Logger
	life := newLifetime()
	store := newCache(cfg, opts.Now)
	shares := share.New(share.Config{Lookups: cfg.Limits.InFlight, Logger: log})
	board := newSwitchboard(state, store.Replies, opts.Now, log)
	current := board.engine
	fleet, err := newFleet(opts, cfg, store, log)
	if err != nil {
		return nil, err
	}
	listening := newListening(opts, current, store.Replies, life, log)
	uplink := newUplink(opts, shares, listening.set.Receives, log)
	observers := newObservers(opts, cfg, state, logging)
	file := newConfigFile(opts, cfg, state, log)
	persistence := &persistence{cache: store, state: state, now: opts.Now, log: log}
	api := &adminAPI{state: state, certificate: listening.certificate, log: log}

	builder := &engineBuilder{
		resolvers: resolverBuilder{
			cache:  store,
			shares: shares,
			state:  state,
			uplink: uplink,
			tier:   fleet.tier,
			now:    opts.Now,
			log:    log,
		},
		views: viewBuilder{
			state:   state,
			replies: store.Replies,
			edits:   board.edits,
			cluster: fleet.cluster,
			self:    listening,
			now:     opts.Now,
			log:     log,
		},
		certs: certOpener{
			state:     state,
			replies:   store.Replies,
			forAdmin:  cfg.Admin.TLS,
			lender:    opts.KeyLender,
			mustStart: opts.isLastResort,
			log:       log,
		},
		observers:    observers,
		version:      serverVersion(opts),
		cookieSecret: randomSecret(),
	}
	reloader := &reloader{
		file:        file,
		builder:     builder,
		board:       board,
		listening:   listening,
		admin:       api,
		uplink:      uplink,
		observers:   observers,
		persistence: persistence,
		cache:       store,
		shares:      shares,
		life:        life,
		log:         log,
	}
	backend := &backend{
		version:   opts.Version,
		started:   started,
		engine:    current,
		edits:     board.edits,
		devices:   newDirectory(life.ctx, current, board.edits, observers.history, uplink.exchanger, opts.Now),
		file:      file,
		fleet:     fleet,
		listening: listening,
		observers: observers,
		reloader:  reloader,
		life:      life,
	}
	return &Daemon{backend: backend, state: state, log: log, uplink: uplink, persistence: persistence, admin: api}, nil
}

func newCache(cfg *config.Config, now func() time.Time) *cache.Cache {
	return cache.New(cache.Config{Size: int64(cfg.Cache.Size), Now: now})
}

func randomSecret() (secret config.Secret) {
	rand.Read(secret[:])
	return secret
}
