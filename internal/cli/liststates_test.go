package cli

import (
	"testing"
	"time"

	"github.com/rootward/rootward/internal/policy/block"
)

func TestAListsRowTellsItsErrorAndAge(t *testing.T) {
	now := time.Unix(1e9, 0)
	for want, state := range map[string]block.State{
		"not fetched yet":                        {},
		"never loaded; failing for 5 s: refused": {Error: "refused", FailingSince: now.Add(-5 * time.Second)},
		"7 entries; warning: odd":                {Entries: 7, Warning: "odd", LastSuccess: now},
		"7 entries, from 3 days ago; failing for 30 hours: refused": {
			Entries: 7, Error: "refused", FailingSince: now.Add(-30 * time.Hour), LastSuccess: now.Add(-80 * time.Hour),
		},
	} {
		if got := describeListState(state, now); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
