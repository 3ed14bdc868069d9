package cli

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/state/edits"
)

const recordsPath = "/api/v1/records"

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
	ttl := cmd.Flags().Uint32("ttl", 60, "time to live, in seconds")
	weight := cmd.Flags().Uint32("weight", 1, "weight of an address")
	return apiCommand(a, cmd, func(args []string) request {
		r := edits.Record{Name: args[before], Type: args[before+1], Data: strings.Join(args[before+2:], " "), TTL: ttl}
		if cmd.Flags().Changed("weight") {
			r.Weight = weight
		}
		return withBody(target(args), r)
	}, a.showRecord)
}

func (a *App) recordsCommand() *cobra.Command {
	list := &cobra.Command{
		Use:   "list [NAME|ADDRESS]",
		Short: "List the records, or find some",
		Args:  cobra.MaximumNArgs(1),
	}
	remove := &cobra.Command{
		Use:     "delete ID | NAME [TYPE [DATA...]]",
		Aliases: []string{"remove"},
		Short:   "Delete a record, or the records of a name",
		Args:    cobra.MinimumNArgs(1),
	}
	return group("records", "List and change local records",
		apiCommand(a, list, findRecordsRequest, a.showRecords),
		a.recordWriter("add", "Add a record", 0, fixed(http.MethodPost, recordsPath)),
		a.recordWriter("update ID", "Replace a record", 1, onFirstArg(http.MethodPut, recordsPath)),
		apiCommand(a, remove, deleteRecordsRequest, func(d deletedRecords) { a.showRecords(d) }))
}

func deleteRecordsRequest(args []string) request {
	if _, err := strconv.Atoi(args[0]); err == nil && len(args) == 1 {
		return onFirstArg(http.MethodDelete, recordsPath)(args)
	}
	data := strings.Join(args[min(2, len(args)):], " ")
	query := url.Values{"name": {args[0]}, "type": {argOr(args, 1, "")}, "data": {data}}
	return request{method: http.MethodDelete, path: recordsPath + "?" + query.Encode()}
}

// deletedRecords reads both replies: one record for an ID, and an array for a name.
type deletedRecords []edits.Record

func (d *deletedRecords) UnmarshalJSON(text []byte) error {
	if text[0] == '[' {
		return json.Unmarshal(text, (*[]edits.Record)(d))
	}
	*d = make(deletedRecords, 1)
	return json.Unmarshal(text, &(*d)[0])
}

func findRecordsRequest(args []string) request {
	wanted := argOr(args, 0, "")
	key := "name"
	if _, err := netip.ParseAddr(wanted); err == nil {
		key = "address"
	}
	return request{method: http.MethodGet, path: recordsPath + "?" + url.Values{key: {wanted}}.Encode()}
}
