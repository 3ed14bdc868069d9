package cli

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/policy/catalogue"
	"github.com/rootward/rootward/internal/state/edits"
)

const listsPath = "/api/v1/lists"

func (a *App) listsCommand() *cobra.Command {
	onList := func(use, short string) *cobra.Command {
		long := short + ". LIST is its ID, name or URL."
		return &cobra.Command{Use: use + " LIST", Short: short, Long: long, Args: cobra.ExactArgs(1)}
	}
	switchTo := func(body admin.ListSwitch) func([]string) request {
		return func(args []string) request { return withBody(onFirstArg(http.MethodPatch, listsPath)(args), body) }
	}
	refresh := func(args []string) request {
		r := onFirstArg(http.MethodPost, listsPath)(args)
		r.path += "/refresh"
		return r
	}
	list := &cobra.Command{Use: "list", Short: "Show every list, and how its loading has gone"}
	remove := onList("remove", "Remove a list that was added")
	return group("lists", "Add, switch off, refresh and remove block lists",
		apiCommand(a, list, fixed(http.MethodGet, listsPath), a.showLists),
		a.addListCommand(),
		apiCommand(a, onList("off", "Switch a list off"), switchTo(admin.ListSwitch{Enabled: new(false)}), a.showList),
		apiCommand(a, onList("on", "Switch a list on"), switchTo(admin.ListSwitch{Enabled: new(true)}), a.showList),
		apiCommand(a, onList("refresh", "Download a list now"), refresh, a.showDownloaded),
		apiCommand(a, remove, onFirstArg(http.MethodDelete, listsPath), a.showRemovedList))
}

func (a *App) addListCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "add URL", Short: "Add a list, and download it", Args: cobra.ExactArgs(1)}
	allow := cmd.Flags().Bool("allow", false, "its names are exceptions, not blocks")
	view := cmd.Flags().String("view", "", "only for the clients in the view with this `name`")
	build := func(args []string) request {
		list := edits.AddedList{URL: args[0], Kind: edits.Block, View: *view, Enabled: true}
		if *allow {
			list.Kind = edits.Allow
		}
		return withBody(request{method: http.MethodPost, path: listsPath}, list)
	}
	return apiCommand(a, cmd, build, a.showDownloaded)
}

func (a *App) showLists(lists []catalogue.List) {
	rows := []string{"ID\tLIST\tKIND\tFROM\tVIEWS\tSTATE"}
	for _, list := range lists {
		state := "off"
		if list.Enabled {
			state = describeListState(list.State, time.Now())
		}
		views := strings.Join(list.Views, ",")
		cells := []string{list.ID, list.Name, string(list.Kind), string(list.Origin), views, state}
		rows = append(rows, strings.Join(cells, "\t"))
	}
	a.table(rows...)
}

func (a *App) showList(list catalogue.List) { a.showLists([]catalogue.List{list}) }

func (a *App) showDownloaded(list catalogue.List) {
	a.showList(list)
	if list.Error != "" {
		fmt.Fprintln(a.Stdout, "The download failed. The list stays, and Rootward will try again.")
	}
}

func (a *App) showRemovedList(list edits.AddedList) { fmt.Fprintln(a.Stdout, "Removed", list.URL) }
