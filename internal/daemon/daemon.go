// Package daemon wires the resolver, the handler, the listeners and the admin API together as a
// configuration says, and runs them.
//
// A Daemon holds what lasts from start to stop, such as the cache and the listeners. An engine holds
// what is made from one reading of the configuration; a reload makes a new engine and swaps it in.
package daemon

import (
	"context"
	"crypto/rand"
	"io"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/admin/devices"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/internal/host/systemd"
	"github.com/rootward/rootward/internal/live"
	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/server/listeners"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/internal/state/history"
	"github.com/rootward/rootward/internal/state/rediscache"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// Options is the daemon's link to the world.
type Options struct {
	Sources config.Sources
	// Version is told to those who ask.
	Version string
	// Log receives the log.
	Log io.Writer
	// Exchanger reaches servers. Default the real network.
	Exchanger transport.Exchanger
	// System is where the network's resolvers are read from.
	System sysdns.System
	// Sockets, opened by a service manager, are served beside listen.dns if that is given, and else in its place.
	Sockets []*os.File
	// AsService says that the system's DNS depends on this daemon. It then never moves to another
	// port, and if it cannot start as configured, it starts with the last good configuration.
	AsService bool
	// Cluster, if set, makes a source of names. It keeps them in holders from package live.
	Cluster func(cfg config.Kubernetes, replies *cache.Replies, log *slog.Logger) (Cluster, error)
	// Now is the clock. Default time.Now.
	Now func() time.Time
}

// Daemon is a running Rootward. Its own fields outlast a reload; the engine does not.
type Daemon struct {
	opts         Options
	first        *config.Config // as it was at the start
	started      time.Time
	log          *slog.Logger
	level        slog.LevelVar
	cache        *cache.Cache
	client       transport.Client
	cookieSecret config.Secret
	recorder     observe.Recorder
	history      *history.Store
	state        statedir.Dir // ask its Writable before storing anything
	edits        *edits.Store
	devices      *devices.Directory
	admin        *admin.Server    // nil when it is off
	tier         *rediscache.Tier // likewise
	cluster      Cluster          // likewise

	engine      *live.Value[engine]
	enginesMade uint8          // under reloading
	listeners   *listeners.Set // changed under reloading
	// configError says why the file is not what is being served. It is empty while it is.
	configError atomic.Pointer[string]
	reloading   sync.Mutex
	switching   sync.Mutex // orders a change of engine with one of the negative trust anchors or the lists

	life       context.Context
	end        context.CancelFunc
	background sync.WaitGroup
}

// Start returns once every address is being served.
func Start(opts Options) (*Daemon, error) {
	defer func() {
		for _, socket := range opts.Sockets {
			_ = socket.Close() // the listeners have copies
		}
	}()
	d, err := start(opts, opts.Sources)
	switch {
	case err == nil:
		d.noteGoodConfig(d.first)
	case opts.AsService:
		d, err = startAsLastTime(opts, err)
	}
	if err != nil {
		return nil, err
	}
	d.announce()
	return d, nil
}

func start(opts Options, sources config.Sources) (*Daemon, error) {
	cfg, err := sources.Load()
	if err != nil {
		return nil, err
	}
	d := newDaemon(opts, cfg)
	d.claimState()
	if err := d.serve(cfg); err != nil {
		d.state.Release()
		return nil, err
	}
	return d, nil
}

func (d *Daemon) serve(cfg *config.Config) error {
	d.openEdits()
	d.openHistory()
	if err := d.prepareFleet(cfg); err != nil {
		return err
	}
	e, err := d.newEngine(cfg)
	if err != nil {
		return err
	}
	d.reloading.Lock()
	defer d.reloading.Unlock()
	d.install(e)
	d.loadCache(e)
	err = d.open(e)
	if err == nil {
		err = d.startAdmin(cfg)
	}
	if err != nil {
		d.listeners.Shutdown()
		e.close()
		return err
	}
	e.start()
	d.joinFleet()
	d.background.Go(func() { d.edits.Run(d.life) })
	return nil
}

func newDaemon(opts Options, cfg *config.Config) *Daemon {
	d := &Daemon{opts: opts, first: cfg}
	if opts.Now == nil {
		d.opts.Now = time.Now
	}
	if opts.Exchanger == nil {
		d.opts.Exchanger = &d.client
	}
	d.life, d.end = context.WithCancel(context.Background())
	d.configError.Store(new(""))
	d.level.Set(cfg.Log.Level)
	d.started = d.opts.Now()
	d.log = newLogger(opts.Log, cfg.Log.Format, &d.level)
	d.cache = cache.New(cache.Config{Size: int64(cfg.Cache.Size), Now: d.opts.Now})
	d.engine = live.NewValue[engine](d.cache.Replies, nil)
	d.listeners = d.newListeners()
	d.state = statedir.At(string(cfg.StateDir))
	rand.Read(d.cookieSecret[:])
	return d
}

// open takes what a mere check of the configuration must not: ports and files.
func (d *Daemon) open(e *engine) error {
	if e.certs != nil {
		if err := e.certs.Prepare(); err != nil {
			return err
		}
	}
	return d.listen(e.cfg)
}

// install has e answer from now on.
func (d *Daemon) install(e *engine) {
	d.history.Configure(historySettings(e.cfg))
	d.switching.Lock()
	defer d.switching.Unlock()
	e.resolver.SetInsecureZones(d.edits.Temporary().Zones())
	d.client.SetSources(sourceAddresses(e.cfg))
	e.lists.Apply(d.edits.Lists()) // they may have changed while e was made
	d.engine.Store(e)
	d.level.Set(e.cfg.Log.Level)
	if e.cfg.Admin.RecentQueries && AdminAddress(d.first).IsValid() {
		d.recorder.Remember()
	} else {
		d.recorder.Forget()
	}
}

func (d *Daemon) setInsecure(zones []wire.Name) {
	d.switching.Lock()
	defer d.switching.Unlock()
	d.Resolver().SetInsecureZones(zones)
}

// Handle implements transport.Handler with whichever configuration is current.
func (d *Daemon) Handle(dst []byte, req *transport.Request) ([]byte, transport.Pending) {
	return d.engine.Load().handler.Handle(dst, req)
}

// Stop answers the queries in flight, for a bounded time, and then ends all work.
func (d *Daemon) Stop() {
	systemd.NotifyStopping()
	d.stopAdmin()
	d.reloading.Lock()
	defer d.reloading.Unlock()
	d.listeners.Shutdown()
	d.end()
	d.background.Wait()
	d.devices.Network.Wait()
	e := d.engine.Load()
	e.close()
	if d.tier != nil {
		d.tier.Close()
	}
	d.history.Close()
	d.saveCache(e)
	d.state.Release()
	d.client.CloseConnections()
	d.log.Info("stopped")
}

func (d *Daemon) announce() {
	if addr := d.Addr(wire.UDP); addr.IsValid() {
		d.log.Info("ready; try: " + listeners.DigCommand(addr, "example.com"))
	}
	systemd.NotifyReady()
}
