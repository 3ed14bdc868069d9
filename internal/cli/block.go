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
	onName := func(use, short, method, collection string) *cobra.Command {
		cmd := &cobra.Command{Use: use + " NAME", Short: short, Args: cobra.ExactArgs(1)}
		return apiCommand(a, cmd, onFirstArg(method, collection), a.showStanding)
	}
	pause := &cobra.Command{
		Use:   "pause [DURATION]",
		Short: "Pause blocking, by default for 5m",
		Args:  cobra.MaximumNArgs(1),
	}
	resume := &cobra.Command{Use: "resume", Short: "End a pause"}
	return group("block", "Block and allow names, or pause blocking",
		a.addRuleCommand("add", "Block a name, or with *.name those below it", edits.Block),
		a.addRuleCommand("allow", "Allow a name, whatever the lists say", edits.Allow),
		a.removeRuleCommand(),
		onName("check", "Say whether a name is blocked, and by which list", http.MethodGet, "/api/v1/blocks"),
		a.listRulesCommand(),
		apiCommand(a, pause, pauseRequest, a.showTemporary),
		apiCommand(a, resume, fixed(http.MethodDelete, "/api/v1/pause"), a.showTemporary))
}

func pauseRequest(args []string) request {
	r := request{method: http.MethodPut, path: "/api/v1/pause"}
	return withBody(r, admin.For{Duration: argOr(args, 0, "5m")})
}
