package daemon_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/testing/daemontest"
)

func TestViewsShareWhatTheyInherit(t *testing.T) {
	const entries, views = 2000, 20
	list := func(n int, format string) string {
		var text strings.Builder
		for i := range n {
			fmt.Fprintf(&text, format+",", i)
		}
		return "[" + text.String() + "]"
	}
	r := daemontest.New(t)
	top := fmt.Sprintf("local: {records: %s, domains: %s}\nblock: {rules: %s, allow: %s}\n",
		list(entries, "h%d.lan A 10.0.0.1"), list(entries, "d%d.lan"), list(entries, "'||r%d*.test^'"), list(entries, "'||a%d*.test^'"))
	allocations := func(config string) float64 {
		r.Configure(config)
		return testing.AllocsPerRun(1, func() { r.Must(daemon.Check(r.Options, io.Discard)) })
	}
	each := (allocations(top+"views: "+list(views, "{clients: [10.2.%d.0/24]}")) - allocations(top)) / views
	if each > entries/2 {
		t.Errorf("each view takes %.0f allocations", each)
	}
}
