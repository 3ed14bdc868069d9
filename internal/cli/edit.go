package cli

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/state/edits"
)

// onFirstArg makes a request for the resource that the first argument names.
func onFirstArg(method, collection string) func([]string) request {
	return func(args []string) request {
		return request{method: method, path: collection + "/" + url.PathEscape(args[0])}
	}
}

func withBody[T admin.For | edits.Record](r request, body T) request {
	r.body, _ = json.Marshal(body) // only strings and numbers
	return r
}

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

func (a *App) insecureCommand() *cobra.Command {
	return group("insecure", "Stop validating a broken zone for a time",
		apiCommand(a, &cobra.Command{Use: "add ZONE [DURATION]", Short: "Add a negative trust anchor, by default for 1h", Args: cobra.RangeArgs(1, 2)}, func(args []string) request {
			return withBody(onFirstArg(http.MethodPut, "/api/v1/insecure")(args), admin.For{Duration: append(args, "1h")[1]})
		}, a.showTemporary),
		apiCommand(a, &cobra.Command{Use: "remove ZONE", Short: "Validate a zone again", Args: cobra.ExactArgs(1)}, onFirstArg(http.MethodDelete, "/api/v1/insecure"), a.showTemporary),
		apiCommand(a, &cobra.Command{Use: "list", Short: "List them"}, fixed(http.MethodGet, "/api/v1/insecure"), a.showTemporary))
}

func (a *App) showRecords(list []edits.Record) {
	rows := []string{"ID\tNAME\tTTL\tTYPE\tDATA"}
	for _, r := range list {
		if r.Weight != nil {
			r.Data += fmt.Sprint(" ; weight=", *r.Weight)
		}
		rows = append(rows, fmt.Sprintf("%d\t%s\t%d\t%s\t%s", r.ID, r.Name, *r.TTL, r.Type, r.Data))
	}
	a.table(rows...)
}

func (a *App) showRecord(r edits.Record) { a.showRecords([]edits.Record{r}) }

// recordWriter is a command whose arguments end in NAME TYPE DATA, after the given number of others.
func (a *App) recordWriter(use, short string, before int, target func([]string) request) *cobra.Command {
	cmd := &cobra.Command{Use: use + " NAME TYPE DATA...", Short: short, Args: cobra.MinimumNArgs(before + 3)}
	ttl, weight := cmd.Flags().Uint32("ttl", 60, "time to live, in seconds"), cmd.Flags().Uint32("weight", 1, "weight of an address")
	return apiCommand(a, cmd, func(args []string) request {
		r := edits.Record{Name: args[before], Type: args[before+1], Data: strings.Join(args[before+2:], " "), TTL: ttl}
		if cmd.Flags().Changed("weight") {
			r.Weight = weight
		}
		return withBody(target(args), r)
	}, a.showRecord)
}

func (a *App) recordsCommand() *cobra.Command {
	const path = "/api/v1/records"
	return group("records", "List and change local records",
		apiCommand(a, &cobra.Command{Use: "list [NAME|ADDRESS]", Short: "List the records, or find some", Args: cobra.MaximumNArgs(1)}, func(args []string) request {
			key, wanted := "name", append(args, "")[0]
			if _, err := netip.ParseAddr(wanted); err == nil {
				key = "address"
			}
			return request{method: http.MethodGet, path: path + "?" + url.Values{key: {wanted}}.Encode()}
		}, a.showRecords),
		a.recordWriter("add", "Add a record", 0, fixed(http.MethodPost, path)),
		a.recordWriter("update ID", "Replace a record", 1, onFirstArg(http.MethodPut, path)),
		apiCommand(a, &cobra.Command{Use: "delete ID", Short: "Delete a record", Args: cobra.ExactArgs(1)}, onFirstArg(http.MethodDelete, path), a.showRecord))
}
