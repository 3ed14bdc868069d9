package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/host/heap"
	"github.com/rootward/rootward/internal/host/systemd"
)

// garbageAllowance buys speed with memory. Whoever chose a small cache would rather have the memory.
func garbageAllowance(cacheSize int64) uint64 { return uint64(min(cacheSize/4, 16<<20)) }

func (a *App) serveCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "serve", Short: "Run the resolver", Args: cobra.NoArgs}
	a.settingFlag(cmd, "listen", "listen.dns", "`addresses` for plain DNS, separated by commas")
	a.settingFlag(cmd, "log-level", "log.level", "`level`: debug, info, warn or error")
	asService := cmd.Flags().Bool("service", false,
		"the system depends on us: never move to another port, and fall back on the last good configuration")
	logPath := cmd.Flags().String("log-file", "", "write the log to this `file` in place of standard error")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		opts := a.options()
		opts.Sockets, opts.KeptSockets = systemd.SplitKept(inheritedSockets())
		opts.KeyLender = os.Getenv("KEY_LENDER")
		opts.AsService = *asService || len(opts.Sockets) > 0 || startedByManager()
		if *logPath != "" {
			opts.Log = &logFile{path: *logPath}
		}
		ended := make(chan struct{})
		defer close(ended)
		opts.Log = newLogQueue(opts.Log, ended)
		run := func(ctx context.Context, ready func()) error {
			err := a.serve(ctx, opts, ready)
			if err != nil && *logPath != "" {
				fmt.Fprintln(opts.Log, "rootward:", err)
			}
			return err
		}
		if opts.AsService {
			return underServiceManager(cmd.Context(), run)
		}
		return run(cmd.Context(), func() {})
	}
	return cmd
}

func (a *App) serve(ctx context.Context, opts daemon.Options, ready func()) error {
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	defer signal.Stop(hangUps)
	// Go ends a process that writes its log to a closed pipe, unless it has asked for this signal.
	brokenPipes := make(chan os.Signal, 1)
	signal.Notify(brokenPipes, syscall.SIGPIPE)
	defer signal.Stop(brokenPipes)
	d, err := daemon.Start(opts)
	if err != nil {
		return err
	}
	a.mustFinish.Store(true) // stopping saves the cache
	defer d.Stop()
	stopPacing := heap.Pace(garbageAllowance(d.CacheSize()))
	defer stopPacing()
	ready()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-hangUps:
			_, _ = d.Reload() // it logs the result
		}
	}
}
