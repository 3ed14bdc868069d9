package cli

import (
	"net/http"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/state/edits"
)

func (a *App) blockCommand() *cobra.Command {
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
		a.blockCheckCommand(),
		a.listRulesCommand(),
		apiCommand(a, pause, pauseRequest, a.showTemporary),
		apiCommand(a, resume, fixed(http.MethodDelete, "/api/v1/pause"), a.showTemporary))
}

func pauseRequest(args []string) request {
	r := request{method: http.MethodPut, path: "/api/v1/pause"}
	return withBody(r, admin.For{Duration: argOr(args, 0, "5m")})
}
