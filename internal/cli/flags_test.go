package cli

import (
	"io"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/rootward/rootward/internal/config"
)

// orders returns every order of items.
func orders(items []string) (all [][]string) {
	if len(items) == 0 {
		return [][]string{nil}
	}
	for i, last := range items {
		for _, rest := range orders(slices.Concat(items[:i], items[i+1:])) {
			all = append(all, append(rest, last))
		}
	}
	return all
}

// settingsOfServe returns the configuration that serve would run with.
func settingsOfServe(t *testing.T, flags []string) *config.Config {
	t.Helper()
	a := &App{Stdout: io.Discard, Stderr: io.Discard}
	serve, _, err := a.rootCommand().Find([]string{"serve"})
	if err == nil {
		err = serve.ParseFlags(strings.Fields(strings.Join(flags, " ")))
	}
	if err != nil {
		t.Fatal(err)
	}
	c, err := a.sources.Load()
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestFlagsInEveryOrder(t *testing.T) {
	flags := []string{
		"--listen 127.0.0.7:5399", "--state-dir mine", "--log-level debug", "--set cache.size=8MiB", "--set=dnssec.validate=no",
	}
	for _, order := range orders(flags) {
		c := settingsOfServe(t, order)
		shortForms := c.Listen.DNS[0].Port(53) == 5399 && c.StateDir == "mine" && c.Log.Level == slog.LevelDebug
		if !shortForms || c.Cache.Size != 8<<20 || c.DNSSEC.Validate {
			t.Errorf("%q: got %+v", order, c)
		}
	}
}

func TestTheLastFlagForAKeyWins(t *testing.T) {
	for _, order := range orders([]string{"--log-level debug", "--set log.level=warn", "--set log.level=error"}) {
		if got := settingsOfServe(t, order).Log.Level; !strings.HasSuffix(strings.ToUpper(order[2]), got.String()) {
			t.Errorf("%q: got %s", order, got)
		}
	}
}
