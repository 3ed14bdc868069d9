package daemon

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
)

func newLogger(w io.Writer, format string, level slog.Leveler) *slog.Logger {
	if format == "json" {
		return slog.New(slog.NewJSONHandler(w, &slog.HandlerOptions{Level: level}))
	}
	return slog.New(slog.NewTextHandler(w, &slog.HandlerOptions{Level: level}))
}

// makeQueryLogs opens nothing yet. Each configuration opens its own, so a reload follows a rotated file.
func (d *Daemon) makeQueryLogs(e *engine) error {
	cfg := &e.cfg.Log
	if cfg.Queries != "" {
		if _, err := os.Stat(filepath.Dir(string(cfg.Queries))); err != nil {
			return fmt.Errorf("log.queries: %w", err)
		}
		e.logs = append(e.logs, d.recorder.QueryLog(string(cfg.Queries), cfg.Format))
	}
	if cfg.Dnstap != "" {
		tap, err := d.recorder.Dnstap(cfg.Dnstap, identity(e.cfg), d.version())
		if err != nil {
			return fmt.Errorf("log.dnstap: %w", err)
		}
		e.logs = append(e.logs, tap)
	}
	for _, l := range e.logs {
		e.lastJobs = append(e.lastJobs, func(ctx context.Context) { l.Run(ctx, d.log) })
	}
	return nil
}
