// Package cli is the rootward command: its subcommands, flags and output.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/daemon"
)

// version is set by the linker in release builds.
var version string

// errReported ends a command with status 1 after it has said what went wrong itself.
var errReported = errors.New("reported")

// App is one run of the command.
type App struct {
	Stdout, Stderr io.Writer
	Env            []string
	// Daemon is the base for the daemon's options.
	Daemon daemon.Options

	sources config.Sources
	// mustFinish is set by a command that has something to put in order before it ends. See interrupt.go.
	mustFinish atomic.Bool
	// lookUp stands in for the system's resolver, in tests.
	lookUp func(ctx context.Context, name string) []netip.Addr
}

// Main runs the command with the process's arguments and signals, and returns its exit status.
func Main(base daemon.Options) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	app := &App{Stdout: os.Stdout, Stderr: os.Stderr, Env: os.Environ(), Daemon: base}
	return app.Run(ctx, os.Args[1:])
}

// Run runs the command and returns its exit status.
func (a *App) Run(ctx context.Context, args []string) int {
	root := a.rootCommand()
	root.SetArgs(args)
	cmd, _, _ := root.Find(args)
	serves := cmd != nil && cmd.Name() == "serve"
	err := a.unlessInterrupted(ctx, func() error { return root.ExecuteContext(ctx) })
	if err == nil || (serves && errors.Is(err, errInterrupted)) { // a server that is told to stop has not failed
		return 0
	}
	if !errors.Is(err, errReported) {
		fmt.Fprintln(a.Stderr, "rootward:", strings.TrimSpace(err.Error()))
	}
	return 1
}

func (a *App) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "rootward",
		Short:         "A caching, validating, recursive DNS resolver",
		Version:       versionText(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetOut(a.Stdout)
	root.SetErr(a.Stderr)
	flags := root.PersistentFlags()
	flags.StringVarP(&a.sources.File, "config", "c", "",
		"configuration `file` (default $ROOTWARD_CONFIG, else the installed service's; for serve, none)")
	flags.Func("set", "override one setting, as `key=value`", a.override)
	a.settingFlag(root, "state-dir", "state_dir", "`folder` for what is kept between runs")
	root.AddCommand(
		a.serveCommand(),
		a.configCommand(),
		a.queryCommand(),
		a.traceCommand(),
		a.doctorCommand(),
		a.portalCommand(),
		a.serviceCommand(),
		a.statusCommand(),
		a.historyCommand(),
		a.cacheCommand(),
		a.serversCommand(),
		a.blockCommand(),
		a.listsCommand(),
		a.recordsCommand(),
		a.devicesCommand(),
		a.insecureCommand(),
		a.reloadCommand(),
		a.dashboardCommand(),
		a.versionCommand(),
	)
	explainMistakes(root)
	return root
}

// settingFlag adds a flag that is short for --set key=value.
func (a *App) settingFlag(cmd *cobra.Command, name, key, usage string) {
	cmd.PersistentFlags().Func(name, usage, func(value string) error { return a.override(key + "=" + value) })
}

// override keeps the settings from all flags in the order that they were typed, so that the last for a key wins.
func (a *App) override(pair string) error {
	a.sources.Set = append(a.sources.Set, pair)
	return nil
}

func (a *App) options() daemon.Options {
	opts := a.Daemon
	opts.Sources = a.sources
	opts.Sources.Env = a.Env
	opts.Log = a.Stderr
	opts.Version = versionText()
	return opts
}

// group returns a command that only holds others.
func group(use, short string, subcommands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short}
	cmd.AddCommand(subcommands...)
	return cmd
}

func (a *App) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  cobra.NoArgs,
		Run: func(*cobra.Command, []string) {
			platform := runtime.GOOS + "/" + runtime.GOARCH
			fmt.Fprintf(a.Stdout, "rootward %s (%s, %s)\n", versionText(), runtime.Version(), platform)
		},
	}
}

func versionText() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version
	}
	return "devel"
}
