package metrics

import "github.com/rootward/rootward/internal/state/history"

func (s scrape) history(status history.Status) {
	s.counter("history_dropped", "Queries that should have been saved in the history, and were not.", status.Dropped)
	s.gauge("history_bytes", "Bytes that the history takes on disk.", uint64(status.Bytes))
	s.flag("history_failing", "1 while the history is on, but cannot be saved.", status.Error != "")
}
