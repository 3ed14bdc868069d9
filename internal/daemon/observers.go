package daemon

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/service"
	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/state/history"
	"github.com/rootward/rootward/internal/state/statedir"
)

// observers is what hears of the daemon's work: the counts, the history and the logs.
type observers struct {
	recorder observe.Recorder
	history  *history.Store
	log      logging
	version  string
	hasAPI   bool // without it, nobody could read the recent queries
}

func newObservers(opts Options, first *config.Config, state statedir.Dir, log logging) *observers {
	o := &observers{log: log, version: serverVersion(opts), hasAPI: AdminAddress(first).IsValid()}
	o.history = history.New(&o.recorder, state, opts.Now, log.Logger)
	return o
}

func (o *observers) configure(cfg *config.Config) {
	o.history.Configure(history.Settings{Keep: cfg.History.Keep, Size: int64(cfg.History.Size)})
	o.log.level.Set(cfg.Log.Level)
	if cfg.Admin.RecentQueries && o.hasAPI {
		o.recorder.Remember()
	} else {
		o.recorder.Forget()
	}
}

// makeQueryLogs opens nothing yet. Each configuration opens its own, so a reload follows a rotated file.
func (o *observers) makeQueryLogs(e *engine) error {
	cfg := &e.cfg.Log
	if cfg.Queries != "" {
		folder := filepath.Dir(string(cfg.Queries))
		if _, err := os.Stat(folder); err != nil && folder != service.LogDir { // that comes with the service
			return fmt.Errorf("log.queries: %w", err)
		}
		e.logs = append(e.logs, o.recorder.QueryLog(string(cfg.Queries), cfg.Format))
	}
	if cfg.Dnstap != "" {
		tap, err := o.recorder.Dnstap(cfg.Dnstap, identity(e.cfg), o.version)
		if err != nil {
			return fmt.Errorf("log.dnstap: %w", err)
		}
		e.logs = append(e.logs, tap)
	}
	for _, l := range e.logs {
		e.lastJobs = append(e.lastJobs, func(ctx context.Context) { l.Run(ctx, o.log.Logger) })
	}
	return nil
}
