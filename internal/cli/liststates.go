package cli

import (
	"fmt"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/policy/block"
)

// listRows leaves out the owner's own sets of rules while they are empty.
func listRows(lists []block.State, now time.Time) (rows []string) {
	for _, list := range lists {
		if list.Entries > 0 || list.Error+list.Warning != "" || strings.Contains(list.Name, "://") {
			rows = append(rows, fmt.Sprintf("list\t%s: %s", list.Name, describeListState(list, now)))
		}
	}
	return rows
}

func describeListState(list block.State, now time.Time) string {
	neverLoaded := list.Entries == 0 && list.LastSuccess.IsZero()
	failure := fmt.Sprintf("failing for %s: %s", roughly(now.Sub(list.FailingSince)), list.Error)
	switch {
	case neverLoaded && list.Error == "":
		return "not fetched yet"
	case neverLoaded:
		return "never loaded; " + failure
	case list.Error != "":
		return fmt.Sprintf("%d entries, from %s ago; %s", list.Entries, roughly(now.Sub(list.LastSuccess)), failure)
	case list.Warning != "":
		return fmt.Sprintf("%d entries; warning: %s", list.Entries, list.Warning)
	}
	return fmt.Sprintf("%d entries", list.Entries)
}

// roughly writes a length of time in the largest unit of which it has two.
func roughly(d time.Duration) string {
	const day = 24 * time.Hour
	switch {
	case d >= 2*day:
		return fmt.Sprintf("%d days", d/day)
	case d >= 2*time.Hour:
		return fmt.Sprintf("%d hours", d/time.Hour)
	case d >= 2*time.Minute:
		return fmt.Sprintf("%d minutes", d/time.Minute)
	}
	return fmt.Sprintf("%d s", max(d, 0)/time.Second)
}
