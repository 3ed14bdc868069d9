package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/admin/trace"
	"github.com/rootward/rootward/internal/server"
)

// askerFlags say whom an explanation is for.
type askerFlags struct{ client, view string }

func addAskerFlags(cmd *cobra.Command) *askerFlags {
	var who askerFlags
	cmd.Flags().StringVar(&who.client, "client", "", "give the verdict for the client at this `ADDRESS`")
	cmd.Flags().StringVar(&who.view, "view", "", "give the verdict for a client of the view with this `NAME`")
	return &who
}

func (who *askerFlags) parse() (server.Asker, error) { return admin.ParseAsker(who.client, who.view) }

func (who *askerFlags) explainRequest(name, typeText string) request {
	query := url.Values{"type": {typeText}, "client": {who.client}, "view": {who.view}}
	return request{method: http.MethodGet, path: "/api/v1/blocks/" + url.PathEscape(name) + "?" + query.Encode()}
}

func (a *App) blockCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check NAME [TYPE]",
		Short: "Say whether a name is blocked, and by which list, rule and alias",
		Args:  cobra.RangeArgs(1, 2),
	}
	who := addAskerFlags(cmd)
	build := func(args []string) request { return who.explainRequest(args[0], argOr(args, 1, "A")) }
	return apiCommand(a, cmd, build, a.showStanding)
}

func (a *App) showStanding(s admin.Standing) {
	if s.View == "default" {
		fmt.Fprintf(a.Stdout, "%s is %s\n", s.Name, s.Explanation)
	} else {
		fmt.Fprintf(a.Stdout, "In the view %s, %s is %s\n", s.View, s.Name, s.Explanation)
	}
	for _, other := range s.OtherViews {
		fmt.Fprintf(a.Stdout, "In the view %s, it is %s\n", other.View, other)
	}
}

// addExplanations asks the running daemon what its clients get.
// A trace needs no daemon unless it is for a client or view.
func (a *App) addExplanations(ctx context.Context, report *trace.Report, who *askerFlags) error {
	raw, _, err := a.call(ctx, who.explainRequest(report.Name.String(), report.Type.String()))
	var s admin.Standing
	if err == nil {
		err = json.Unmarshal(raw, &s)
	}
	if err == nil {
		report.AddExplanations(s.Explanation)
		report.AddExplanations(s.OtherViews...)
	}
	if *who == (askerFlags{}) {
		return nil
	}
	return err
}
