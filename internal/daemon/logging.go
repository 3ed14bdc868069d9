package daemon

import (
	"io"
	"log/slog"

	"github.com/rootward/rootward/internal/config"
)

// logging is the daemon's own log. A reload may change its level.
type logging struct {
	*slog.Logger
	level *slog.LevelVar
}

func newLogging(w io.Writer, cfg *config.Config) logging {
	level := new(slog.LevelVar)
	level.Set(cfg.Log.Level)
	options := &slog.HandlerOptions{Level: level}
	if cfg.Log.Format == "json" {
		return logging{slog.New(slog.NewJSONHandler(w, options)), level}
	}
	return logging{slog.New(slog.NewTextHandler(w, options)), level}
}
