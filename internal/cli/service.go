package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"time"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/host/service"
	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/internal/server/certs"
)

// proveWithin is how long a system may take to act on its new DNS settings.
const proveWithin = 10 * time.Second

// proveEvery is the pause between tries.
const proveEvery = 200 * time.Millisecond

func (a *App) serviceCommand() *cobra.Command {
	in := &service.Installer{OS: runtime.GOOS, Out: a.Stdout}
	action := func(use, short string, do func(context.Context) error) *cobra.Command {
		run := func(cmd *cobra.Command, _ []string) error {
			if err := a.prepareInstaller(cmd.Context(), in); err != nil {
				return err
			}
			return do(cmd.Context())
		}
		return &cobra.Command{Use: use, Short: short, Args: cobra.NoArgs, RunE: run}
	}
	follow := action("follow", "Keep the system's DNS pointed at Rootward; the installed service runs this",
		func(ctx context.Context) error {
			return a.toTheEnd(func() error { return a.follow(ctx, in) })
		})
	follow.Hidden = true
	key := action("key", "Print the configured certificate and its key; the installed service runs this",
		func(context.Context) error { return a.lendKey() })
	key.Hidden = true
	install := action("install", "Start Rootward with the system, and point the system's DNS at it",
		func(ctx context.Context) error { return a.install(ctx, in) })
	upgrade := action("upgrade", "Have the installed service run this program",
		func(context.Context) error { return a.toTheEnd(in.Upgrade) })
	uninstall := action("uninstall", "Remove the service, and give DNS back to the system",
		func(context.Context) error { return a.toTheEnd(in.Uninstall) })

	cmd := group("service", "Install or remove the system service", follow, key, install, upgrade, uninstall)
	flags := cmd.PersistentFlags()
	flags.BoolVar(&in.DryRun, "dry-run", false, "show what would be done, and change nothing")
	flags.StringVar(&in.Root, "root", "", "write under this `folder` in place of /, and run no commands")
	return cmd
}

func (a *App) prepareInstaller(ctx context.Context, in *service.Installer) (err error) {
	if in.Root == "" {
		in.Run = runCommand
		in.Prove = func() error { return a.awaitProof(ctx) }
	} else {
		in.Run = func([]string) (string, error) { return "", nil }
		in.Root, err = filepath.Abs(in.Root)
		if err != nil {
			return err
		}
	}
	if a.sources.File != "" {
		in.Config, err = filepath.Abs(a.sources.File)
		if err != nil {
			return err
		}
	}
	in.Binary, err = os.Executable()
	return err
}

func (a *App) install(ctx context.Context, in *service.Installer) error {
	opts, err := a.checkServiceConfig(in)
	if err != nil {
		return err
	}
	if err := a.toTheEnd(in.Install); err != nil || in.DryRun || in.Root != "" {
		return err
	}
	network, _ := daemon.ExamineNetwork(ctx, opts) // the configuration has just been checked
	for _, finding := range a.machine().Names(network) {
		fmt.Fprintln(a.Stdout, finding)
	}
	return nil
}

func (a *App) lendKey() error {
	cfg, err := a.serviceOptions().Sources.Load()
	if err != nil {
		return certs.Refuse(a.Stdout, err)
	}
	return certs.Lend(a.Stdout, string(cfg.TLS.Cert), string(cfg.TLS.Key))
}

// checkServiceConfig reads the file that the service is going to be given.
func (a *App) checkServiceConfig(in *service.Installer) (daemon.Options, error) {
	opts := a.options()
	opts.Sources = config.Sources{File: in.Config}
	if found := service.InstalledConfig(in.OS, in.Root); in.Config == "" && found != "" {
		opts.Sources.File = in.Root + found
	}
	cfg, err := opts.Sources.Load()
	if err == nil && in.OS == "linux" && in.Root == "" && !service.HasOwnSandbox("") {
		err = service.CheckSandbox("", cfg)
	}
	if err != nil {
		return opts, err
	}
	return opts, daemon.Check(opts, io.Discard)
}

func (a *App) awaitProof(ctx context.Context) error {
	deadline := time.Now().Add(proveWithin)
	for {
		err := a.machine().Prove(ctx)
		if err == nil || ctx.Err() != nil || time.Now().After(deadline) {
			return err
		}
		time.Sleep(proveEvery)
	}
}

func (a *App) follow(ctx context.Context, in *service.Installer) error {
	if in.OS == "darwin" {
		return in.AdoptNewServices()
	}
	if !service.IsInstalled(in.OS, in.Root) { // or nothing would record how to undo it
		return errors.New("it is not installed; run \"rootward service install\"")
	}
	sysdns.System{Root: in.Root}.Follow(ctx, slog.New(slog.NewTextHandler(a.Stderr, nil)))
	return nil
}

func runCommand(command []string) (string, error) {
	out, err := exec.Command(command[0], command[1:]...).CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s: %w: %s", command[0], err, bytes.TrimSpace(out))
	}
	return string(out), nil
}
