package history

// Searches and summaries of the queries that the recorder holds.

import (
	"github.com/rootward/rootward/internal/observe"
)

func categoryOfKept(q *observe.Kept) category { return categoryOf(q.Source.String(), q.Rcode.String()) }

func searchMemory(recorder *observe.Recorder, f *Filter) (found []observe.Entry) {
	for q := range recorder.Latest {
		if f.wants(q) {
			found = append(found, q.Entry())
		}
		if len(found) > f.Limit {
			break
		}
	}
	return found
}

func tallyMemory(recorder *observe.Recorder, t *tally) {
	for q := range recorder.Latest {
		t.noteKept(q.Time)
		category := categoryOfKept(q)
		counts := t.at(minuteOf(q.Time))
		if counts == nil {
			continue
		}
		counts.count(category)
		t.clients.add([]byte(q.Client.String()), 1)
		t.namesFor(category).add([]byte(q.Name().String()), 1)
	}
}
