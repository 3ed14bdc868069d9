package cli

import (
	"runtime"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/host/doctor"
	"github.com/rootward/rootward/internal/host/service"
)

// serviceOptions is options for a command that checks or talks to the installed service.
// Unless a configuration file was named, it takes that service's.
func (a *App) serviceOptions() daemon.Options {
	opts, root := a.options(), a.Daemon.System.Root
	if path := service.InstalledConfig(runtime.GOOS, root); path != "" && opts.Sources.Path() == "" {
		opts.Sources.File = root + path
	}
	return opts
}

// workingOptions is serviceOptions, but if the file is broken it has the one that the service has fallen back on,
// if this user may read that. It also returns what is wrong with the file.
func (a *App) workingOptions() (opts daemon.Options, broken error) {
	opts = a.serviceOptions()
	_, broken = opts.Sources.Load()
	if broken != nil {
		opts.Sources, _ = daemon.LastGood(opts.Sources, a.Daemon.System.Root+service.StateDir())
	}
	return opts, broken
}

// checkSandbox returns what the service could not use, if cfg is its configuration.
func (a *App) checkSandbox(cfg *config.Config) error {
	if root := a.Daemon.System.Root; runtime.GOOS == "linux" && service.RunsSandboxed(root, cfg.File) {
		return service.CheckSandbox(root, cfg)
	}
	return nil
}

func (a *App) machine() doctor.Machine {
	system := a.Daemon.System
	return doctor.Machine{
		Settings:    system,
		Installed:   service.IsInstalled(runtime.GOOS, system.Root),
		RoutesApart: runtime.GOOS == "darwin",
		LookUp:      a.lookUp,
	}
}
