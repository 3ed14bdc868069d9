package daemon

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/host/nat64"
	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/policy/catalogue"
	"github.com/rootward/rootward/internal/policy/sources"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/resolver"
)

// job is background work that runs until its context ends.
type job func(context.Context)

// engine is everything that is made from one reading of the configuration.
type engine struct {
	cfg      *config.Config
	settings resolver.Config
	resolver *resolver.Resolver
	network  *connectivity.Supervisor
	nat64    *nat64.Finder
	views    []server.View
	sources  *sources.Loader
	lists    *catalogue.Catalogue
	handler  *server.Handler
	certs    *certs.Store // nil without encrypted listeners

	logs []*observe.Log

	linksRead chan struct{} // nil unless a forward names "system"

	jobs     []job // run from start until stop
	stop     context.CancelFunc
	lastJobs []job // run on until close, while the last queries are answered
	stopLast context.CancelFunc
	running  sync.WaitGroup
}

// newEngine reads every file that cfg refers to, and sends nothing. With an error it returns as much as was made.
func (d *Daemon) newEngine(cfg *config.Config) (*engine, error) {
	e := &engine{cfg: cfg, stop: func() {}, stopLast: func() {}}
	steps := []func(*engine) error{
		d.openCerts,
		d.keepListening,
		d.makeResolver,
		d.supervise,
		d.loadViews,
		d.makeQueryLogs,
		d.keepHistory,
		d.makeHandler,
	}
	for _, step := range steps {
		if err := step(e); err != nil {
			return e, err
		}
	}
	e.jobs = append(e.jobs, d.keepSaving(e))
	return e, nil
}

func (d *Daemon) makeResolver(e *engine) (err error) {
	e.settings, err = resolverConfig(e.cfg)
	if err != nil {
		return err
	}
	if err := checkSources(e.cfg); err != nil {
		return err
	}
	d.expandSystem(e)
	s := &e.settings
	s.Cache = d.cache
	s.Exchanger = d.makeExchanger(e)
	s.Now = d.opts.Now
	s.Logger = d.log
	s.OnFailure = func() { e.network.Trouble() }
	keeper := d.followRollovers(e, s)
	if err := d.keepLocalRoot(e, s); err != nil {
		return err
	}
	own := *s // other resolvers made from the settings have other routes, and must not share
	own.Shared = d.sharedPool(e)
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

func (d *Daemon) makeHandler(e *engine) error {
	cfg := e.cfg
	d.enginesMade++
	e.handler = server.New(server.Options{
		Recorder:     &d.recorder,
		Logs:         e.logs,
		Serial:       d.enginesMade,
		Resolver:     e.resolver,
		Network:      e.network,
		Views:        e.views,
		AnswerNotify: e.sources.AnswerNotify,
		NewChild:     e.newChild,
		Allow:        cfg.Allow.Prefixes(),
		Proxies:      cfg.Proxies.Prefixes(),
		MaxInFlight:  cfg.Limits.InFlight,
		RateLimit:    cfg.Limits.ClientRate,
		CookieSecret: cmp.Or(cfg.Server.CookieSecret, d.cookieSecret),
		DNS64:        cfg.Resolver.DNS64.Masked(),
		IdleTimeout:  cfg.Limits.IdleTimeout,
		Version:      orAuto(cfg.Server.Version, d.version()),
		Identity:     identity(cfg),

		PreviousCookieSecret: cfg.Server.PreviousCookieSecret,
	})
	return nil
}

func (d *Daemon) version() string { return "rootward " + d.opts.Version }

// identity is the name that this server gives itself.
func identity(cfg *config.Config) string {
	host, _ := os.Hostname()
	return orAuto(cfg.Server.Identity, host)
}

func orAuto(setting, automatic string) string {
	if strings.EqualFold(setting, "auto") {
		return strings.TrimSpace(automatic[:min(len(automatic), config.MaxServerText)])
	}
	return setting
}

func (e *engine) start() {
	e.resolver.Prime()
	e.stop = e.run(e.jobs)
	e.stopLast = e.run(e.lastJobs)
}

func (e *engine) run(jobs []job) context.CancelFunc {
	ctx, stop := context.WithCancel(context.Background())
	for _, work := range jobs {
		e.running.Go(func() { work(ctx) })
	}
	return stop
}

func (e *engine) close() {
	e.stop()
	e.stopLast()
	e.running.Wait()
	e.handler.Close()
	e.resolver.Close()
	e.nat64.Forget()
}
