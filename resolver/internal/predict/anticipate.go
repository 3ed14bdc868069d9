package predict

import (
	"github.com/rootward/rootward/resolver/internal/iterate"
)

// Anticipator fetches the questions that usually follow a client's. It is safe for concurrent use.
type Anticipator struct {
	prefetcher *Prefetcher
	habits     *Habits
}

// NewAnticipator returns one that knows no habit yet.
func NewAnticipator(p *Prefetcher) *Anticipator {
	return &Anticipator{prefetcher: p, habits: NewHabits()}
}

// HearUse learns from the first entry that a client's question is put to.
// A private zone's names are left out: they would be fetched for other clients, from the public DNS.
func (a *Anticipator) HearUse(u iterate.Use) {
	q := &u.Job.Query
	if u.Job.Kind != iterate.FromCache || u.Question.Question != q.Question || q.Private != nil {
		return
	}
	kept := a.prefetcher.walker.Store()
	for _, next := range a.habits.Observe(q.Subnet, q.Question, kept.Cache.Servers.Now()) {
		ahead := *q
		ahead.Question = next
		if started := a.prefetcher.fetchAhead(u.Job, ahead); started {
			kept.Counters.Anticipated.Add(1)
		}
	}
}
