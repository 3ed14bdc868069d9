// Package daemon wires the resolver, the handler, the listeners and the admin API together as a
// configuration says, and runs them.
//
// An engine holds what is made from one reading of the configuration; a reload makes a new engine and swaps it in.
// Everything else lasts from start to stop, and has a type for each job. assemble.go says what each is given.
package daemon

import (
	"log/slog"
	"net/netip"
	"slices"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/systemd"
	"github.com/rootward/rootward/internal/server/listeners"
	"github.com/rootward/rootward/internal/state/lastgood"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/wire"
)

// Daemon is a running Rootward. It can be asked whatever the admin API asks.
type Daemon struct {
	*backend

	state       statedir.Dir
	log         *slog.Logger
	uplink      *uplink
	persistence *persistence
	admin       *adminAPI
}

// Start returns once every address is being served.
func Start(opts Options) (*Daemon, error) {
	defer func() {
		for _, socket := range slices.Concat(opts.Sockets, opts.KeptSockets) {
			_ = socket.Close() // the listeners have copies
		}
	}()
	d, err := start(opts, opts.Sources)
	switch {
	case err == nil:
		d.file.noteGood(d.file.first)
	case opts.AsService:
		d, err = startAsLastTime(opts, err)
	}
	if err != nil {
		return nil, err
	}
	if len(opts.KeptSockets) > 0 {
		systemd.ReleaseKept()
	}
	d.announce()
	return d, nil
}

func start(opts Options, sources config.Sources) (*Daemon, error) {
	cfg, err := sources.Load()
	if err != nil {
		return nil, err
	}
	log := newLogging(opts.Log, cfg)
	state := claimState(string(cfg.StateDir), log.Logger)
	d, err := assemble(opts, cfg, state, log)
	if err == nil {
		err = d.serve(cfg)
	}
	if err != nil {
		state.Release()
		return nil, err
	}
	return d, nil
}

// startAsLastTime is for a service that cannot start as configured: the machine must not be left without DNS.
func startAsLastTime(opts Options, cause error) (*Daemon, error) {
	sources, found := lastgood.Load(opts.Sources)
	if !found {
		return nil, cause
	}
	opts.isLastResort = true
	d, err := start(opts, sources)
	if err != nil {
		return nil, cause
	}
	d.reloader.builder.certs.mustStart = false // a reload can fail
	d.file.noteBad(cause)
	d.log.Error("running with the last good configuration; mend the file, and run \"rootward reload\"", "error", cause)
	return d, nil
}

func (d *Daemon) serve(cfg *config.Config) error {
	e, err := d.reloader.builder.build(cfg)
	if err != nil {
		return err
	}
	d.life.changing.Lock()
	defer d.life.changing.Unlock()
	d.reloader.install(e)
	d.persistence.load(e)
	err = d.listening.open(e)
	if err == nil {
		err = d.admin.start(cfg, d.backend)
	}
	if err != nil {
		d.listening.set.Shutdown()
		e.close()
		return err
	}
	d.reloader.launch(e)
	d.fleet.join(d.life)
	d.life.run(d.edits.Run)
	return nil
}

func (d *Daemon) announce() {
	if addr := d.Addr(wire.UDP); addr.IsValid() {
		d.log.Info("ready; try: " + listeners.DigCommand(addr, "example.com"))
	}
	systemd.NotifyReady()
}

// Stop answers the queries in flight, for a bounded time, and then ends all work.
func (d *Daemon) Stop() {
	systemd.NotifyStopping()
	d.admin.stop()
	d.life.changing.Lock()
	defer d.life.changing.Unlock()
	if d.listening.hasSockets {
		systemd.Keep(d.listening.set.OwnDo53Sockets())
	}
	d.listening.set.Shutdown()
	d.life.end()
	d.devices.Network.Wait()
	e := d.engine.Load()
	e.close()
	d.fleet.leave()
	d.observers.history.Close()
	d.persistence.save(e)
	d.state.Release()
	d.uplink.client.CloseConnections()
	d.log.Info("stopped")
}

// Addr returns an address at which this machine can reach the first listener of a protocol, or zero.
// UDP stands for Do53.
func (d *Daemon) Addr(protocol wire.Protocol) netip.AddrPort { return d.listening.set.Addr(protocol) }

// AdminAddr returns where the API is served, or zero.
func (d *Daemon) AdminAddr() netip.AddrPort { return d.admin.addr() }

// CacheSize returns the setting cache.size.
func (d *Daemon) CacheSize() int64 { return int64(d.engine.Load().cfg.Cache.Size) }
