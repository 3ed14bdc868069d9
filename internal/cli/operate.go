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
	cmd := &cobra.Command{Use: "status", Short: "Show what the running daemon is doing"}
	return apiCommand(a, cmd, fixed(http.MethodGet, "/api/v1/status"), a.showStatus)
}

func (a *App) showStatus(s admin.Status) {
	const mebibyte = 1 << 20
	c := s.Resolver.Cache
	cacheBytes := c.RRsets.Bytes + c.Replies.Bytes + c.Servers.Bytes
	rows := []string{
		fmt.Sprintf("version\t%s, running since %s", s.Version, localTime(s.Started)),
		"listening\t" + strings.Join(s.Listeners, ", "),
		fmt.Sprintf("network\t%s: %s", s.Network.State, s.Network.Detail),
		queriesRow(s.Queries),
		fmt.Sprintf("cache\t%d entries, %.1f MiB", c.RRsets.Entries, float64(cacheBytes)/mebibyte),
		historyRow(s.History),
	}
	if s.Network.DNS64.IsValid() {
		rows = append(rows, fmt.Sprintf("DNS64\tIPv4-only sites are given addresses in %s", s.Network.DNS64))
	}
	for _, n := range s.Network.Notices {
		rows = append(rows, "notice\t"+n.Problem+"; "+n.Advice)
	}
	for _, problem := range s.Problems {
		rows = append(rows, "problem\t"+problem)
	}
	if s.ConfigError != "" {
		oneLine := strings.Join(strings.Fields(s.ConfigError), " ")
		rows = append(rows, "configuration\tnot taken, so the last good one is in use: "+oneLine)
	}
	rows = append(rows, listRows(s.Lists, time.Now())...)
	rows = append(rows, temporaryRows(s.Temporary)...)
	a.table(rows...)
}

func queriesRow(q admin.QueryCounts) string {
	cached := q.BySource["cache"]
	resolved := cached + q.BySource["upstream"]
	return fmt.Sprintf("queries\t%d; %d blocked; of those resolved, %s from the cache and %s secure",
		q.Total, q.BySource["blocked"], percent(cached, resolved), percent(q.Secure, resolved))
}

func (a *App) serversCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "servers", Short: "List the servers that have been asked"}
	return apiCommand(a, cmd, fixed(http.MethodGet, "/api/v1/servers"), a.showServers)
}

func (a *App) showServers(list []admin.ServerStatus) {
	rows := []string{"NAME\tADDRESS\tTRANSPORT\tMODE\tRTT\tQUERIES\tBACKOFF\tLAST ERROR"}
	for _, s := range list {
		backoffSeconds := s.Backoff / 1000
		rows = append(rows, fmt.Sprintf("%s\t%s\t%s\t%s\t%.1f ms\t%d\t%.0f s\t%q",
			s.Name, s.Address, s.Protocol, s.Mode, s.RTT, s.Queries, backoffSeconds, s.LastError))
	}
	a.table(rows...)
}

func (a *App) reloadCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "reload", Short: "Have the daemon read its configuration again"}
	return apiCommand(a, cmd, fixed(http.MethodPost, "/api/v1/reload"), a.showReloaded)
}

func (a *App) showReloaded(r admin.Reloaded) {
	fmt.Fprintln(a.Stdout, "Reloaded.")
	if len(r.NeedRestart) > 0 {
		fmt.Fprintln(a.Stdout, "These take a restart:", strings.Join(r.NeedRestart, ", "))
	}
}

func (a *App) portalCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "portal [DURATION]",
		Short: "Pass names to the network's resolver, by default for 5m, to reach a sign-in page",
		Args:  cobra.MaximumNArgs(1),
	}
	build := func(args []string) request {
		open := request{method: http.MethodPost, path: "/api/v1/portal"}
		return withBody(open, admin.For{Duration: argOr(args, 0, "5m")})
	}
	return apiCommand(a, cmd, build, a.showPortal)
}

func (a *App) showPortal(s connectivity.Status) {
	text := "Until %s, names that are unsigned or do not exist go to the network's resolver."
	if !s.State.Resolves() {
		text = "Until %s, or until the root validates, names go to the network's resolver unchecked."
	}
	fmt.Fprintf(a.Stdout, text+" Open your browser and sign in.\n", s.PortalUntil.Local().Format(time.TimeOnly))
}
