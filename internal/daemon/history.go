package daemon

import (
	"context"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/state/history"
)

func (d *Daemon) openHistory() { d.history = history.New(&d.recorder, d.state, d.opts.Now, d.log) }

func historySettings(cfg *config.Config) history.Settings {
	return history.Settings{Keep: cfg.History.Keep, Size: int64(cfg.History.Size)}
}

// keepHistory adds the job that saves queries. While the history is off, nothing runs for it.
func (d *Daemon) keepHistory(e *engine) error {
	if e.cfg.History.Keep > 0 {
		e.jobs = append(e.jobs, func(ctx context.Context) { d.history.Run(ctx) })
	}
	return nil
}

// History returns the queries that have been answered.
func (d *Daemon) History() *history.Store { return d.history }
