package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/daemon"
)

// heapFloor makes the collector wait for about this much more garbage. The cache lies outside the heap, which is so
// small that it would be collected every few hundred lookups. Whoever chose a small cache would rather have the memory.
func heapFloor(cacheSize int64) int64 { return min(cacheSize/8, 8<<20) }

func (a *App) serveCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "serve", Short: "Run the resolver", Args: cobra.NoArgs}
	a.settingFlag(cmd, "listen", "listen.dns", "`addresses` for plain DNS, separated by commas")
	a.settingFlag(cmd, "log-level", "log.level", "`level`: debug, info, warn or error")
	asService := cmd.Flags().Bool("service", false,
		"the system depends on us: never move to another port, and fall back on the last good configuration")
	logPath := cmd.Flags().String("log-file", "", "write the log to this `file` in place of standard error")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		opts := a.options()
		opts.Sockets = inheritedSockets()
		opts.AsService = *asService || len(opts.Sockets) > 0 || startedByManager()
		if *logPath != "" {
			opts.Log = &logFile{path: *logPath}
		}
		run := func(ctx context.Context, ready func()) error {
			err := serve(ctx, opts, ready)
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

func serve(ctx context.Context, opts daemon.Options, ready func()) error {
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
	defer d.Stop()
	defer runtime.KeepAlive(make([]byte, heapFloor(d.CacheSize()))) // never touched, so never resident
	ready()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-hangUps:
			_, _ = d.Reload() // it logs the outcome
		}
	}
}
