package cli

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/admin"
)

func nameAndType(args []string) url.Values {
	values := url.Values{}
	for i, arg := range args {
		values.Set([]string{"name", "type"}[i], arg)
	}
	return values
}

func (a *App) cacheCommand() *cobra.Command {
	return group("cache", "Look into the cache, or flush it", a.cacheShowCommand(), a.cacheFlushCommand())
}

func (a *App) cacheShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show NAME [TYPE]",
		Short: "Show what the cache holds for a name",
		Args:  cobra.RangeArgs(1, 2),
	}
	build := func(args []string) request {
		return request{method: http.MethodGet, path: "/api/v1/cache?" + nameAndType(args).Encode()}
	}
	return apiCommand(a, cmd, build, a.showCache)
}

func (a *App) cacheFlushCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "flush [NAME [TYPE]]",
		Short: "Flush a name, or with none everything but the root",
		Args:  cobra.MaximumNArgs(2),
	}
	subtree := cmd.Flags().Bool("subtree", false, "flush the names below it too")
	keep := cmd.Flags().Bool("keep-infrastructure", false, "keep NS, DS and DNSKEY records")
	build := func(args []string) request {
		query := fmt.Sprintf("subtree=%t&keep_infrastructure=%t&%s", *subtree, *keep, nameAndType(args).Encode())
		return request{method: http.MethodDelete, path: "/api/v1/cache?" + query}
	}
	show := func(f admin.Flushed) { fmt.Fprintln(a.Stdout, "Removed", f.Removed, "entries.") }
	return apiCommand(a, cmd, build, show)
}

func (a *App) showCache(list []admin.CacheEntry) {
	rows := []string{"TYPE\tKIND\tORIGIN\tVERDICT\tTTL\tTRANSPORT\tDATA"}
	for _, e := range list {
		if e.Error != nil {
			e.Data = append(e.Data, fmt.Sprintf("%q", e.Error.Text))
		}
		data := strings.Join(e.Data, ", ")
		row := fmt.Sprintf("%s\t%s\t%s\t%s\t%d\t%s\t%s", e.Type, e.Kind, e.Origin, e.Verdict, e.TTL, e.Protocol, data)
		rows = append(rows, row)
	}
	a.table(rows...)
}
