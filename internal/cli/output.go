package cli

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"golang.org/x/term"

	"github.com/rootward/rootward/internal/admin/trace"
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

func (a *App) traceStyle() trace.Style {
	if a.wantsColour() {
		return trace.Coloured
	}
	return trace.Plain
}

func (a *App) wantsColour() bool {
	f, ok := a.Stdout.(*os.File)
	declined := func(pair string) bool { return strings.HasPrefix(pair, "NO_COLOR=") || pair == "TERM=dumb" }
	return ok && term.IsTerminal(int(f.Fd())) && !slices.ContainsFunc(a.Env, declined)
}

func printJSON[T any](a *App, value T) {
	encoder := json.NewEncoder(a.Stdout)
	encoder.SetIndent("", "  ")
	_ = encoder.Encode(value)
}
