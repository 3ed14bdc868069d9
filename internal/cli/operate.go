package cli

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/host/connectivity"
)

func (a *App) statusCommand() *cobra.Command {
	return apiCommand(a, &cobra.Command{Use: "status", Short: "Show what the running daemon is doing"}, fixed(http.MethodGet, "/api/v1/status"), func(s admin.Status) {
		q, c := s.Queries, s.Resolver.Cache
		resolved := q.BySource["cache"] + q.BySource["upstream"]
		rows := []string{
			fmt.Sprintf("version\t%s, running since %s", s.Version, localTime(s.Started)),
			"listening\t" + strings.Join(s.Listeners, ", "),
			fmt.Sprintf("network\t%s: %s", s.Network.State, s.Network.Detail),
			fmt.Sprintf("queries\t%d; %d blocked; of those resolved, %s from the cache and %s secure", q.Total, q.BySource["blocked"], percent(q.BySource["cache"], resolved), percent(q.Secure, resolved)),
			fmt.Sprintf("cache\t%d entries, %.1f MiB", c.RRsets.Entries, float64(c.RRsets.Bytes+c.Replies.Bytes+c.Servers.Bytes)/(1<<20)),
		}
		if s.ConfigError != "" {
			rows = append(rows, "configuration\tnot taken, so the last good one is in use: "+strings.Join(strings.Fields(s.ConfigError), " "))
		}
		for _, list := range s.Lists {
			if list.Entries > 0 || strings.Contains(list.Name, "://") {
				rows = append(rows, fmt.Sprintf("list\t%s: %d entries", list.Name, list.Entries))
			}
		}
		a.table(append(rows, temporaryRows(s.Temporary)...)...)
	})
}

func (a *App) serversCommand() *cobra.Command {
	return apiCommand(a, &cobra.Command{Use: "servers", Short: "List the servers that have been asked"}, fixed(http.MethodGet, "/api/v1/servers"), func(list []admin.ServerStatus) {
		rows := []string{"NAME\tADDRESS\tTRANSPORT\tMODE\tRTT\tQUERIES\tBACKOFF\tLAST ERROR"}
		for _, s := range list {
			rows = append(rows, fmt.Sprintf("%s\t%s\t%s\t%s\t%.1f ms\t%d\t%.0f s\t%q", s.Name, s.Address, s.Protocol, s.Mode, s.RTT, s.Queries, s.Backoff/1000, s.LastError))
		}
		a.table(rows...)
	})
}

func (a *App) reloadCommand() *cobra.Command {
	return apiCommand(a, &cobra.Command{Use: "reload", Short: "Have the daemon read its configuration again"}, fixed(http.MethodPost, "/api/v1/reload"), func(r admin.Reloaded) {
		if fmt.Fprintln(a.Stdout, "Reloaded."); len(r.NeedRestart) > 0 {
			fmt.Fprintln(a.Stdout, "These take a restart:", strings.Join(r.NeedRestart, ", "))
		}
	})
}

func (a *App) dashboardCommand() *cobra.Command {
	return &cobra.Command{Use: "dashboard", Short: "Print a link that signs in to the dashboard", Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error {
		_, client, err := a.call(cmd.Context(), request{method: http.MethodGet, path: "/api/v1/status"})
		if err == nil {
			fmt.Fprintln(a.Stdout, client.DashboardURL())
		}
		return err
	}}
}

func (a *App) portalCommand() *cobra.Command {
	return apiCommand(a, &cobra.Command{Use: "portal", Short: "Pass names to the network's resolver for five minutes, to reach a sign-in page"},
		fixed(http.MethodPost, "/api/v1/portal"),
		func(s connectivity.Status) {
			text := "Until %s, names that are unsigned or do not exist go to the network's resolver."
			if s.State == connectivity.Captive {
				text = "Until %s, or until the root validates, names go to the network's resolver unchecked."
			}
			fmt.Fprintf(a.Stdout, text+" Open your browser and sign in.\n", s.PortalUntil.Local().Format(time.TimeOnly))
		})
}
