package cli

import (
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/state/edits"
)

func (a *App) showStanding(s admin.Standing) {
	switch {
	case s.Blocked:
		fmt.Fprintln(a.Stdout, s.Name, "is blocked by", s.List)
	case s.List != "":
		fmt.Fprintln(a.Stdout, s.Name, "is allowed by", s.List)
	default:
		fmt.Fprintln(a.Stdout, s.Name, "is not blocked")
	}
}

func (a *App) blockCommand() *cobra.Command {
	key := func(use, short, method, collection string) *cobra.Command {
		return apiCommand(a, &cobra.Command{Use: use + " NAME", Short: short, Args: cobra.ExactArgs(1)}, onFirstArg(method, collection), a.showStanding)
	}
	return group("block", "Block and allow names, or pause blocking",
		key("add", "Block a name, or with *.name those below it", http.MethodPut, "/api/v1/blocks"),
		key("allow", "Allow a name, whatever the lists say", http.MethodPut, "/api/v1/allowed"),
		key("remove", "Forget a block or an exception made by hand", http.MethodDelete, "/api/v1/blocks"),
		key("check", "Say whether a name is blocked, and by which list", http.MethodGet, "/api/v1/blocks"),
		apiCommand(a, &cobra.Command{Use: "list", Short: "List the names blocked and allowed by hand"}, fixed(http.MethodGet, "/api/v1/blocks"), func(b edits.Blocks) {
			for _, name := range b.Blocked {
				fmt.Fprintln(a.Stdout, "blocked", name)
			}
			for _, name := range b.Allowed {
				fmt.Fprintln(a.Stdout, "allowed", name)
			}
		}),
		apiCommand(a, &cobra.Command{Use: "pause [DURATION]", Short: "Pause blocking, by default for 5m", Args: cobra.MaximumNArgs(1)}, func(args []string) request {
			return withBody(request{method: http.MethodPut, path: "/api/v1/pause"}, admin.For{Duration: append(args, "5m")[0]})
		}, a.showTemporary),
		apiCommand(a, &cobra.Command{Use: "resume", Short: "End a pause"}, fixed(http.MethodDelete, "/api/v1/pause"), a.showTemporary))
}
