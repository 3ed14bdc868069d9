package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/host/doctor"
)

func (a *App) traceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "trace NAME [TYPE]",
		Short: "Resolve a name from a cold cache and show every step",
		Args:  cobra.RangeArgs(1, 2),
	}
	asJSON := cmd.Flags().Bool("json", false, "print the steps as JSON")
	who := addAskerFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		q, err := parseQuestion(args)
		if err != nil {
			return err
		}
		asker, err := who.parse()
		if err != nil {
			return err
		}
		opts, _ := a.workingOptions()
		var network *connectivity.Status
		running, refusal := a.daemonsStatus(cmd.Context())
		if running != nil {
			network = &running.Network
		} else if errors.Is(refusal, errNoToken) {
			fmt.Fprintln(a.Stderr, "The daemon's own blocks and records are not shown to this user; use sudo.")
		}
		report, err := daemon.Trace(cmd.Context(), opts, q, asker, network)
		if err != nil {
			return err
		}
		if err := a.addExplanations(cmd.Context(), report, who); err != nil {
			return err
		}
		if *asJSON {
			printJSON(a, report)
		} else {
			report.Draw(a.Stdout, a.traceStyle())
		}
		if report.Failed() {
			return errReported
		}
		return nil
	}
	return cmd
}

func (a *App) doctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check this machine and its network, and say what to do",
		Args:  cobra.NoArgs,
	}
	asJSON := cmd.Flags().Bool("json", false, "print the findings as JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		findings, err := a.examine(cmd.Context())
		if err != nil {
			return err
		}
		if *asJSON {
			printJSON(a, findings)
		} else {
			for _, f := range findings {
				fmt.Fprintln(a.Stdout, f)
			}
		}
		if slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.Level == doctor.Fail }) {
			return errReported
		}
		return nil
	}
	return cmd
}

// examine goes on past a broken configuration: with the last good one, or else with the defaults.
func (a *App) examine(ctx context.Context) ([]doctor.Finding, error) {
	opts, broken := a.workingOptions()
	cold, err := daemon.OpenCold(opts)
	if err != nil {
		opts.Sources = opts.Sources.WithText("")
		cold, err = daemon.OpenCold(opts)
		if err != nil {
			return nil, err
		}
	}
	defer cold.Close()
	running, _ := a.daemonsStatus(ctx)
	if broken == nil {
		broken = cmp.Or(a.checkSandbox(cold.Config), configErrorOf(running))
	}
	findings := []doctor.Finding{doctor.Configuration(opts.Sources.Path(), broken)}
	if running == nil {
		running = new(admin.Status)
		running.Network, _ = daemon.ExamineNetwork(ctx, opts) // it has just been opened
	}
	findings = append(findings, doctor.Problems(running.Problems)...)
	return append(findings, doctor.Examine(ctx, cold, a.machine(), running.Network)...), nil
}

// daemonsStatus returns nil unless a daemon runs, and will tell this user.
func (a *App) daemonsStatus(ctx context.Context) (*admin.Status, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	raw, _, err := a.call(ctx, request{method: http.MethodGet, path: "/api/v1/status"})
	if err != nil {
		return nil, err
	}
	status := new(admin.Status)
	if err := json.Unmarshal(raw, status); err != nil {
		return nil, err
	}
	return status, nil
}

// configErrorOf is why a running daemon has not taken its file. running may be nil.
func configErrorOf(running *admin.Status) error {
	if running == nil || running.ConfigError == "" {
		return nil
	}
	return errors.New("the daemon has not taken the file as it is now; when it last tried: " + running.ConfigError)
}
