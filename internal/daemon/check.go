package daemon

import (
	"fmt"
	"io"

	"github.com/rootward/rootward/internal/server/listeners"
	"github.com/rootward/rootward/internal/state/statedir"
)

const validWithoutFile = "No configuration file was named or found. The defaults, flags and environment are valid."

// Check reads the configuration and every file that it refers to, without listening, sending or writing.
func Check(opts Options, report io.Writer) error {
	cfg, err := opts.Sources.Load()
	if err != nil {
		return err
	}
	if cfg.Kubernetes.Kubeconfig == "" {
		opts.Cluster = nil // the check need not run in a pod
	}
	d, err := assemble(opts, cfg, statedir.At(string(cfg.StateDir)), newLogging(opts.Log, cfg))
	if err != nil {
		return err
	}
	e, err := d.reloader.builder.build(cfg)
	if e.sources != nil {
		fmt.Fprint(report, e.sources.Report())
	}
	if err != nil {
		return err
	}
	e.close()
	for _, list := range e.listStates() {
		if list.Warning != "" {
			fmt.Fprintf(report, "warning: list %s: %s\n", list.Name, list.Warning)
		}
	}
	for _, name := range listeners.AbsentInterfaces(cfg) {
		fmt.Fprintf(report, "listen: no interface is called %s now\n", name)
	}
	for _, file := range cfg.Included {
		fmt.Fprintf(report, "included %s\n", file.Path)
	}
	if cfg.File == "" {
		_, err = fmt.Fprintln(report, validWithoutFile)
		return err
	}
	_, err = fmt.Fprintf(report, "The configuration is valid: %s\n", cfg.File)
	return err
}
