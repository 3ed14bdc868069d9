package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/daemon"
)

func (a *App) configCommand() *cobra.Command {
	return group("config", "Check a configuration, import one, or print the default one",
		a.importCommand(),
		&cobra.Command{
			Use:   "check [FILE]",
			Short: "Read the configuration and every file it refers to",
			Args:  cobra.MaximumNArgs(1),
			RunE: func(_ *cobra.Command, args []string) error {
				if len(args) == 1 {
					a.sources.File = args[0]
				}
				return a.checkConfig(a.serviceOptions())
			},
		},
		&cobra.Command{
			Use:   "default",
			Short: "Print the default configuration",
			Args:  cobra.NoArgs,
			Run:   func(*cobra.Command, []string) { fmt.Fprint(a.Stdout, config.DefaultText) },
		})
}

func (a *App) checkConfig(opts daemon.Options) error {
	cfg, err := opts.Sources.Load()
	if err != nil {
		return err
	}
	if err := a.checkSandbox(cfg); err != nil {
		return err
	}
	return daemon.Check(opts, a.Stdout)
}
