package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/admin/devices"
	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/state/history"
)

const historyPath = "/api/v1/history"

func (a *App) historyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "history [TEXT]",
		Short: "Search the queries answered, by a part of the name or of the device's name",
		Args:  cobra.MaximumNArgs(1),
	}
	flags := cmd.Flags()
	flags.String("client", "", "only this `device`: an address, a prefix or a name")
	flags.Bool("blocked", false, "only those that were blocked")
	flags.Bool("failed", false, "only those that failed; with --blocked, both kinds")
	flags.String("since", "", "only those since a `time`, such as 10m, 2d or 2026-01-31T18:00:00Z")
	flags.Int("limit", 100, "how many to show, up to 1000")
	flags.String("before", "", "go on from the `id` at which an earlier search stopped")
	erase := flags.Bool("clear", false, "erase the whole history, from memory and from the disk")
	build := func(args []string) request {
		if *erase {
			return request{method: http.MethodDelete, path: historyPath}
		}
		return request{method: http.MethodGet, path: historyPath + "?" + historySearch(cmd, args).Encode()}
	}
	cmd.PreRunE = func(_ *cobra.Command, args []string) error {
		if *erase && len(historySearch(cmd, args)) > 0 {
			return errors.New("--clear erases the whole history, and takes no text or filter")
		}
		return nil
	}
	return apiCommand(a, cmd, build, func(page history.Page) {
		if *erase {
			fmt.Fprintln(a.Stdout, "Erased the history.")
			return
		}
		a.showHistory(page, a.deviceLabels(cmd.Context()))
	})
}

// historySearch returns the API's parameters, which have the names of the flags.
func historySearch(cmd *cobra.Command, args []string) url.Values {
	values := url.Values{}
	if len(args) > 0 {
		values.Set("text", args[0])
	}
	for _, name := range []string{"client", "blocked", "failed", "since", "limit", "before"} {
		if flag := cmd.Flags().Lookup(name); flag.Changed {
			values.Set(name, flag.Value.String())
		}
	}
	return values
}

// deviceLabels returns none if it cannot ask, since addresses alone will do.
func (a *App) deviceLabels(ctx context.Context) map[netip.Addr]string {
	reply, _, _ := a.call(ctx, request{method: http.MethodGet, path: devicesPath})
	var known []devices.Device
	_ = json.Unmarshal(reply, &known)
	labels := map[netip.Addr]string{}
	for _, d := range known {
		if d.Name != "" {
			labels[d.Address] = fmt.Sprintf("%s (%s)", printable(d.Name), d.Address)
		}
	}
	return labels
}

func (a *App) showHistory(page history.Page, labels map[netip.Addr]string) {
	rows := []string{"TIME\tCLIENT\tNAME\tTYPE\tOUTCOME"}
	for _, q := range page.Queries {
		client := cmp.Or(labels[q.Client], q.Client.String())
		row := fmt.Sprintf("%s\t%s\t%s\t%s\t%s", localTime(q.Time), client, q.Name, q.Type, printable(resultText(&q)))
		rows = append(rows, row)
	}
	if len(page.Queries) == 0 {
		rows = []string{"No query matches."}
	}
	a.table(rows...)
	switch {
	case page.Next != 0:
		fmt.Fprintf(a.Stderr, "For older ones, add --before %d.\n", page.Next)
	case page.Storage == history.InMemory:
		fmt.Fprintln(a.Stderr, `Only the last 10,000 queries, in memory, were searched; see "rootward status".`)
	case page.Storage == history.Nowhere:
		fmt.Fprintln(a.Stderr, "No queries are kept; see history.keep and admin.recent_queries.")
	}
}

func resultText(q *observe.Entry) string {
	switch {
	case q.Reason != nil:
		return server.Explanation{Treatment: server.Blocked, Reason: *q.Reason}.String()
	case q.Error.Text != "":
		return q.Rcode + ": " + q.Error.Text
	case q.Rcode != "NOERROR":
		return q.Rcode
	}
	return cmp.Or(strings.Join(q.Answer, ", "), "no such record")
}

// printable keeps text that came from the network from steering the terminal, or breaking the table.
func printable(text string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsPrint(c) {
			return c
		}
		return unicode.ReplacementChar
	}, text)
}

// historyRow is the history's part of the status.
func historyRow(s history.Status) string {
	const mebibyte = 1 << 20
	used := float64(s.Bytes) / mebibyte
	var facts []string
	switch {
	case s.Error != "":
		facts = append(facts, "not being saved: "+s.Error)
	case s.KeepSeconds > 0:
		facts = append(facts, fmt.Sprintf("%.1f of %.0f MiB on disk", used, float64(s.MaxBytes)/mebibyte))
	case s.Bytes > 0:
		const format = `off, but %.1f MiB of it is still on disk, until "rootward history --clear"`
		facts = append(facts, fmt.Sprintf(format, used))
	default:
		facts = append(facts, "off; history.keep turns it on")
	}
	if s.Dropped > 0 {
		facts = append(facts, fmt.Sprintf("%d queries dropped", s.Dropped))
	}
	if s.DiskLow {
		facts = append(facts, "the disk is nearly full, so the oldest queries go early")
	}
	if s.DamagedFile != "" {
		facts = append(facts, "a damaged file was moved to "+s.DamagedFile)
	}
	return "history\t" + strings.Join(facts, "; ")
}
