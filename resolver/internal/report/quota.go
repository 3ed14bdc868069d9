package report

import (
	"slices"
	"sync"
	"time"

	"github.com/rootward/rootward/wire"
)

// quota limits the queries that tell a zone's operator something, and that no client asked for.
// Within one period it admits each name once, perZone names about one zone, and total names in all.
type quota struct {
	period         time.Duration
	perZone, total int

	mu       sync.Mutex
	began    time.Time
	admitted map[wire.Name][]wire.Name // by zone
	count    int
}

// admit takes a place for a query for name, which is about zone, if there is one.
func (q *quota) admit(zone, name wire.Name, now time.Time) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.admitted == nil || now.Sub(q.began).Abs() >= q.period { // the clock may have been set back
		q.began = now
		q.admitted = map[wire.Name][]wire.Name{}
		q.count = 0
	}
	names := q.admitted[zone]
	if q.count >= q.total || len(names) >= q.perZone || slices.Contains(names, name) {
		return false
	}
	q.admitted[zone] = append(names, name)
	q.count++
	return true
}
