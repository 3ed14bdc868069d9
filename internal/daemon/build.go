package daemon

import (
	"cmp"
	"os"
	"strings"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/server"
)

// engineBuilder makes an engine from a configuration. Calls of build must not overlap.
type engineBuilder struct {
	certs        certOpener
	resolvers    resolverBuilder
	views        viewBuilder
	observers    *observers
	version      string
	cookieSecret config.Secret // for a configuration that has none

	made uint8
}

// build reads every file that cfg refers to, and sends nothing. With an error it returns as much as was made.
func (b *engineBuilder) build(cfg *config.Config) (*engine, error) {
	e := &engine{cfg: cfg, stop: func() {}, stopLast: func() {}}
	steps := []func(*engine) error{
		b.certs.open,
		b.resolvers.makeResolver,
		b.resolvers.supervise,
		b.views.load,
		b.observers.makeQueryLogs,
	}
	for _, step := range steps {
		if err := step(e); err != nil {
			return e, err
		}
	}
	b.makeHandler(e)
	return e, nil
}

func (b *engineBuilder) makeHandler(e *engine) {
	cfg := e.cfg
	b.made++
	e.handler = server.New(server.Options{
		Recorder:     &b.observers.recorder,
		Logs:         e.logs,
		Serial:       b.made,
		Resolver:     e.resolver,
		Network:      e.network,
		Views:        e.views,
		AnswerNotify: e.sources.AnswerNotify,
		Allow:        cfg.Allow.Prefixes(),
		Proxies:      cfg.Proxies.Prefixes(),
		Shares:       e.settings.Shares,
		RateExempt:   cfg.Limits.ClientRateExempt.Prefixes(),
		RateLimit:    cfg.Limits.ClientRate,
		CookieSecret: cmp.Or(cfg.Server.CookieSecret, b.cookieSecret),
		DNS64:        cfg.Resolver.DNS64.Masked(),
		IdleTimeout:  cfg.Limits.IdleTimeout,
		Version:      orAuto(cfg.Server.Version, b.version),
		Identity:     identity(cfg),

		PreviousCookieSecret: cfg.Server.PreviousCookieSecret,
	})
}

func serverVersion(opts Options) string { return "rootward " + opts.Version }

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
