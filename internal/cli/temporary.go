package cli

import (
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/state/edits"
)

func temporaryRows(t edits.Temporary) (rows []string) {
	if !t.PausedUntil.IsZero() {
		rows = append(rows, "blocking\tpaused until "+localTime(t.PausedUntil))
	}
	for _, i := range t.Insecure {
		rows = append(rows, fmt.Sprintf("not validated\t%s until %s", i.Zone, localTime(i.Until)))
	}
	return rows
}

func (a *App) showTemporary(t edits.Temporary) {
	if rows := temporaryRows(t); rows != nil {
		a.table(rows...)
	} else {
		fmt.Fprintln(a.Stdout, "Blocking is not paused, and no zone is exempt from validation for a time.")
	}
}

func (a *App) insecureCommand() *cobra.Command {
	const path = "/api/v1/insecure"
	add := &cobra.Command{
		Use:   "add ZONE [DURATION]",
		Short: "Add a negative trust anchor, by default for 1h",
		Args:  cobra.RangeArgs(1, 2),
	}
	addRequest := func(args []string) request {
		r := onFirstArg(http.MethodPut, path)(args)
		return withBody(r, admin.For{Duration: argOr(args, 1, "1h")})
	}
	remove := &cobra.Command{Use: "remove ZONE", Short: "Validate a zone again", Args: cobra.ExactArgs(1)}
	list := &cobra.Command{Use: "list", Short: "List them"}
	return group("insecure", "Stop validating a broken zone for a time",
		apiCommand(a, add, addRequest, a.showTemporary),
		apiCommand(a, remove, onFirstArg(http.MethodDelete, path), a.showTemporary),
		apiCommand(a, list, fixed(http.MethodGet, path), a.showTemporary))
}
