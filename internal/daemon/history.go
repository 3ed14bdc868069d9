package daemon

import "github.com/rootward/rootward/internal/state/history"

func (d *Daemon) openHistory() { d.history = history.New(&d.recorder, d.opts.Now) }

// History returns the queries that have been answered.
func (d *Daemon) History() *history.Store { return d.history }
