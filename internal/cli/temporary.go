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
	return group("insecure", "Stop validating a broken zone for a time",
		apiCommand(a, &cobra.Command{Use: "add ZONE [DURATION]", Short: "Add a negative trust anchor, by default for 1h", Args: cobra.RangeArgs(1, 2)}, func(args []string) request {
			return withBody(onFirstArg(http.MethodPut, "/api/v1/insecure")(args), admin.For{Duration: append(args, "1h")[1]})
		}, a.showTemporary),
		apiCommand(a, &cobra.Command{Use: "remove ZONE", Short: "Validate a zone again", Args: cobra.ExactArgs(1)}, onFirstArg(http.MethodDelete, "/api/v1/insecure"), a.showTemporary),
		apiCommand(a, &cobra.Command{Use: "list", Short: "List them"}, fixed(http.MethodGet, "/api/v1/insecure"), a.showTemporary))
}
