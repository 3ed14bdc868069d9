package daemon

import (
	"context"
	"crypto/tls"
	"net/netip"
	"time"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/server/listeners"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// followAddressesEvery is how soon an address in listen.dns is served once an interface has it.
const followAddressesEvery = time.Second

func (d *Daemon) newListeners() *listeners.Set {
	return &listeners.Set{
		Sockets:    d.opts.Sockets,
		AsService:  d.opts.AsService,
		Grace:      retireAfter,
		Background: d.background.Go,
		Log:        d.log,
	}
}

// listen makes the listeners those of cfg. On an error, they stay as they were.
func (d *Daemon) listen(cfg *config.Config) error {
	server := &transport.Server{
		Handler:        d,
		MaxConnections: cfg.Limits.Connections,
		IdleTimeout:    cfg.Limits.IdleTimeout,
		Now:            d.opts.Now,
		Proxies:        cfg.Proxies.Prefixes(),
		TLS:            &tls.Config{GetCertificate: d.certificate},
	}
	allRoutes, _ := routes(cfg)
	return d.listeners.Open(server, cfg, allRoutes)
}

// Addr returns an address at which this machine can reach the first listener of a protocol, or zero.
// UDP stands for Do53.
func (d *Daemon) Addr(protocol wire.Protocol) netip.AddrPort { return d.listeners.Addr(protocol) }

// followAddresses opens and closes the listeners beside the manager's sockets as addresses come and go.
func (d *Daemon) followAddresses(ctx context.Context) {
	ticker := time.NewTicker(followAddressesEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		if d.engine.Load().cfg.Given("listen.dns") {
			d.listenAgain()
		}
	}
}

func (d *Daemon) listenAgain() {
	// Do not wait: a reload listens again itself, and Stop holds the lock while it waits for us.
	locked := d.reloading.TryLock()
	if !locked {
		return
	}
	defer d.reloading.Unlock()
	if d.life.Err() == nil {
		_ = d.listen(d.engine.Load().cfg) // the rest is open already, and stays
	}
}
