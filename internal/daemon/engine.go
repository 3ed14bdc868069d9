package daemon

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/rootward/rootward/internal/admin/observe"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/roothints"
)

const maxHintsSize = 1 << 20

// engine is everything that is made from one reading of the configuration.
type engine struct {
	cfg      *config.Config
	settings resolver.Config
	resolver *resolver.Resolver
	network  *connectivity.Supervisor
	views    []server.View
	sources  *library
	handler  *server.Handler
	certs    *certs.Store // nil without encrypted listeners

	logs []*observe.Log

	jobs           []func(context.Context) // run from start until stop
	lastJobs       []func(context.Context) // run on until close, while the last queries are answered
	stop, stopLast context.CancelFunc
	running        sync.WaitGroup
}

// newEngine reads every file that cfg refers to, and sends nothing. With an error it returns as much as was made.
func (d *Daemon) newEngine(cfg *config.Config) (*engine, error) {
	e := &engine{cfg: cfg, stop: func() {}, stopLast: func() {}}
	for _, step := range []func(*engine) error{d.openCerts, d.makeResolver, d.supervise, d.loadViews, d.makeQueryLogs, d.makeHandler} {
		if err := step(e); err != nil {
			return e, err
		}
	}
	e.jobs = append(e.jobs, d.keepSaving(e))
	return e, nil
}

func (d *Daemon) makeResolver(e *engine) (err error) {
	if e.settings, err = resolverConfig(e.cfg); err != nil {
		return err
	}
	s := &e.settings
	s.Cache, s.Exchanger, s.Now, s.Logger = d.cache, d.opts.Exchanger, d.opts.Now, d.log
	s.OnFailure = func() { e.network.Trouble() }
	keeper := d.followRollovers(e, s)
	if err := d.keepLocalRoot(e, s); err != nil {
		return err
	}
	own := *s // other resolvers made from the settings have other routes, and must not share
	own.Shared = d.sharedPool(e)
	if e.resolver, err = resolver.New(own); err != nil {
		return fmt.Errorf("%s: %w", cmp.Or(e.cfg.File, "configuration"), err)
	}
	if keeper != nil {
		keeper.Attach(e.resolver)
	}
	return nil
}

func (d *Daemon) makeHandler(e *engine) error {
	cfg := e.cfg
	host, _ := os.Hostname()
	d.engines++
	e.handler = server.New(server.Options{
		Recorder: &d.recorder, Logs: e.logs, Serial: d.engines,
		Resolver: e.resolver, Network: e.network, Views: e.views, NewChild: e.newChild,
		Allow: cfg.Allow.Prefixes(), Proxies: cfg.Proxies.Prefixes(), MaxInFlight: cfg.Limits.InFlight, RateLimit: cfg.Limits.ClientRate,
		CookieSecret: cmp.Or(cfg.Server.CookieSecret, d.cookieSecret), DNS64: cfg.Resolver.DNS64.Masked(), IdleTimeout: cfg.Limits.IdleTimeout,
		Version: orAuto(cfg.Server.Version, "rootward "+d.opts.Version), Identity: orAuto(cfg.Server.Identity, host),
	})
	return nil
}

func orAuto(setting, automatic string) string {
	if strings.EqualFold(setting, "auto") {
		return strings.TrimSpace(automatic[:min(len(automatic), 100)])
	}
	return setting
}

func (e *engine) start() {
	e.resolver.Prime()
	e.stop, e.stopLast = e.run(e.jobs), e.run(e.lastJobs)
}

func (e *engine) run(jobs []func(context.Context)) context.CancelFunc {
	ctx, stop := context.WithCancel(context.Background())
	for _, job := range jobs {
		e.running.Go(func() { job(ctx) })
	}
	return stop
}

func (e *engine) close() {
	e.stop()
	e.stopLast()
	e.running.Wait()
	e.handler.Close()
	e.resolver.Close()
}

func resolverConfig(cfg *config.Config) (resolver.Config, error) {
	r, sec := &cfg.Resolver, &cfg.DNSSEC
	settings := resolver.Config{
		NoIPv4: !r.IPv4, NoIPv6: !r.IPv6, AllowLoopbackServers: r.AllowLoopbackServers, NoMinimisation: !r.Minimisation,
		NoServeStale: !r.ServeStale, NoPrefetch: !r.Prefetch, SendCookies: r.ClientCookies, SubnetZones: config.Texts(r.ClientSubnet),
		NoValidation: !sec.Validate, InsecureZones: config.Texts(sec.Insecure), RejectSHA1: !sec.AcceptSHA1, NoAggressiveNSEC: !sec.AggressiveNSEC,
		MinTTL: cfg.Cache.MinTTL, MaxTTL: cfg.Cache.MaxTTL, MaxInFlight: cfg.Limits.InFlight, NoProbing: !r.ProbeEncrypted,
		PrefetchByHabit: r.PrefetchByHabit, NoCaseRandomisation: !r.CaseRandomisation,
	}
	for _, anchor := range sec.TrustAnchors {
		settings.TrustAnchors = append(settings.TrustAnchors, string(anchor))
	}
	if settings.TrustAnchors == nil {
		settings.TrustAnchors = roothints.Anchors()
	}
	var err error
	if settings.Routes, err = routes(cfg); err != nil {
		return settings, err
	}
	settings.RootHints, err = readHints(string(r.RootHints))
	return settings, err
}

func readHints(path string) ([]roothints.Server, error) {
	if path == "" {
		return roothints.Servers(), nil
	}
	text, err := files.ReadText(path, maxHintsSize)
	if err != nil {
		return nil, fmt.Errorf("resolver.root_hints: %w", err)
	}
	return roothints.Parse(bytes.NewReader(text), path)
}
