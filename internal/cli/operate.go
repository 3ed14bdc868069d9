package cli

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/admin"
)

// table prints rows of tab-separated cells in columns.
func (a *App) table(rows ...string) {
	w := tabwriter.NewWriter(a.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, strings.Join(rows, "\n"))
	_ = w.Flush()
}

func percent(part, whole uint64) string {
	return fmt.Sprintf("%.0f%%", 100*float64(part)/float64(max(whole, 1)))
}

func localTime(t time.Time) string { return t.Local().Format(time.DateTime) }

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

func nameAndType(args []string) url.Values {
	values := url.Values{}
	for i, arg := range args {
		values.Set([]string{"name", "type"}[i], arg)
	}
	return values
}

func (a *App) cacheCommand() *cobra.Command {
	show := apiCommand(a, &cobra.Command{Use: "show NAME [TYPE]", Short: "Show what the cache holds for a name", Args: cobra.RangeArgs(1, 2)},
		func(args []string) request {
			return request{method: http.MethodGet, path: "/api/v1/cache?" + nameAndType(args).Encode()}
		}, a.showCache)
	flush := &cobra.Command{Use: "flush [NAME [TYPE]]", Short: "Flush a name, or with none everything but the root", Args: cobra.MaximumNArgs(2)}
	subtree := flush.Flags().Bool("subtree", false, "flush the names below it too")
	keep := flush.Flags().Bool("keep-infrastructure", false, "keep NS, DS and DNSKEY records")
	return group("cache", "Look into the cache, or flush it", show, apiCommand(a, flush,
		func(args []string) request {
			return request{method: http.MethodDelete, path: fmt.Sprintf("/api/v1/cache?subtree=%t&keep_infrastructure=%t&%s", *subtree, *keep, nameAndType(args).Encode())}
		},
		func(f admin.Flushed) { fmt.Fprintln(a.Stdout, "Removed", f.Removed, "entries.") }))
}

func (a *App) showCache(list []admin.CacheEntry) {
	rows := []string{"TYPE\tKIND\tORIGIN\tVERDICT\tTTL\tTRANSPORT\tDATA"}
	for _, e := range list {
		if e.Error != nil {
			e.Data = append(e.Data, fmt.Sprintf("%q", e.Error.Text))
		}
		rows = append(rows, fmt.Sprintf("%s\t%s\t%s\t%s\t%d\t%s\t%s", e.Type, e.Kind, e.Origin, e.Verdict, e.TTL, e.Protocol, strings.Join(e.Data, ", ")))
	}
	a.table(rows...)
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
