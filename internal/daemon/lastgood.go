package daemon

import (
	"fmt"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/state/lastgood"
)

// LastGood returns sources with the last good text of their file, as kept in stateDir.
func LastGood(sources config.Sources, stateDir string) (config.Sources, bool) {
	return lastgood.LoadFrom(sources, stateDir)
}

// startAsLastTime is for a service that cannot start as configured: the machine must not be left without DNS.
func startAsLastTime(opts Options, cause error) (*Daemon, error) {
	sources, found := lastgood.Load(opts.Sources)
	if !found {
		return nil, cause
	}
	d, err := start(opts, sources)
	if err != nil {
		return nil, cause
	}
	d.noteBadConfig(cause)
	d.log.Error("running with the last good configuration; mend the file, and run \"rootward reload\"", "error", cause)
	return d, nil
}

func (d *Daemon) noteBadConfig(cause error) { d.configError.Store(new(fmt.Sprint(cause))) }

// noteGoodConfig is called once the file, as cfg has it, is being served.
func (d *Daemon) noteGoodConfig(cfg *config.Config) {
	d.configError.Store(new(""))
	if !d.opts.AsService || cfg.File == "" || !d.mayWriteState() {
		return
	}
	if err := lastgood.Save(d.opts.Sources, cfg, d.state); err != nil {
		d.log.Warn("cannot keep a copy of the configuration to fall back on", "error", err)
	}
}
