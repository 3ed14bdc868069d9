package cli

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/importer"
)

func (a *App) importCommand() *cobra.Command {
	var opts importer.Options
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Print a configuration like that of Unbound, dnsmasq, Pi-hole or AdGuard Home",
		Long: `Read unbound.conf, dnsmasq.conf, pihole.toml, custom.list or AdGuardHome.yaml, and print a Rootward
configuration that does the same. Each setting that is left out, or works otherwise, is named on standard error.`,
		Example: "  rootward config import /etc/unbound/unbound.conf > rootward.yaml",
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			opts.File = args[0]
			return a.importConfig(opts)
		},
	}
	cmd.Flags().StringVar(&opts.From, "from", "", "the `kind` of file, if it cannot be told: "+importer.Kinds)
	return cmd
}

func (a *App) importConfig(opts importer.Options) error {
	result, err := importer.Import(opts)
	if err != nil {
		return err
	}
	if _, err := io.WriteString(a.Stdout, result.YAML); err != nil {
		return err
	}
	for _, note := range result.Notes {
		fmt.Fprintln(a.Stderr, note)
	}
	if err := a.checkImported(result.YAML); err != nil {
		return fmt.Errorf("mend the result before you use it: %w", err)
	}
	return nil
}

// checkImported does what config check would, without this machine's flags and variables.
func (a *App) checkImported(text string) error {
	if len(text) > config.MaxFileSize {
		const tooLarge = "it is larger than %d MiB; split it with include, or move names to lists"
		return fmt.Errorf(tooLarge, config.MaxFileSize>>20)
	}
	opts := a.options()
	opts.Sources = config.Sources{File: "the result", Set: []string{"state_dir=" + os.DevNull}}.WithText(text)
	opts.Log = io.Discard
	return daemon.Check(opts, io.Discard)
}
