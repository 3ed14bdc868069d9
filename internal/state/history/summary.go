package history

import (
	"time"
)

// Range is a span of time that ends now, in steps of whole minutes.
type Range struct {
	step  time.Duration
	steps int
}

// RangeNamed knows "hour", "day" and "week".
func RangeNamed(name string) (Range, bool) {
	switch name {
	case "hour":
		return Range{step: time.Minute, steps: 60}, true
	case "day":
		return Range{step: 15 * time.Minute, steps: 24 * 4}, true
	case "week":
		return Range{step: time.Hour, steps: 7 * 24}, true
	}
	return Range{}, false
}

// Summary is the queries of a Range, counted.
type Summary struct {
	Storage Storage   `json:"storage"`
	From    time.Time `json:"from"`
	// Complete says that the queries kept reach back to From. If not, they begin at CoversFrom.
	Complete   bool      `json:"complete"`
	CoversFrom time.Time `json:"covers_from"`
	Counts
	// Names leaves out the queries that were blocked.
	Names        []NameCount   `json:"names"`
	BlockedNames []NameCount   `json:"blocked_names"`
	Clients      []ClientCount `json:"clients"`
	// Approximate says that there were too many names or clients to count each, so counts in those lists may be low.
	Approximate bool   `json:"approximate"`
	StepSeconds int    `json:"step_seconds"`
	Series      []Step `json:"series"`
}

// Counts is a number of queries, and how many of them ended in each way.
type Counts struct {
	Total   int `json:"total"`
	Cached  int `json:"cached"`
	Blocked int `json:"blocked"`
	Failed  int `json:"failed"`
}

func (c *Counts) count(o outcome) {
	c.Total++
	switch o {
	case cached:
		c.Cached++
	case blocked:
		c.Blocked++
	case failed:
		c.Failed++
	}
}

func (c *Counts) add(other Counts) {
	c.Total += other.Total
	c.Cached += other.Cached
	c.Blocked += other.Blocked
	c.Failed += other.Failed
}

// Step is the queries from Time until the next step.
type Step struct {
	Time time.Time `json:"time"`
	Counts
}

// NameCount is how often a name was asked for.
type NameCount struct {
	Name  string `json:"name"`
	Count int    `json:"count"`
}

// ClientCount is how often a client asked.
type ClientCount struct {
	Client string `json:"client"`
	Count  int    `json:"count"`
}

// minute is a time in minutes since 1970.
type minute uint32

func minuteOf(t time.Time) minute { return minute(max(t.Unix()/60, 0)) }

// tally is a Summary in the making.
type tally struct {
	from   time.Time
	step   time.Duration
	series []Counts
	oldest time.Time // of all the queries kept, within the range or not

	names, blockedNames, clients ranking
}

// newTally makes the last step the one that now lies in.
func newTally(r Range, now time.Time) *tally {
	from := now.Truncate(r.step).Add(-time.Duration(r.steps-1) * r.step)
	return &tally{from: from, step: r.step, series: make([]Counts, r.steps), oldest: now}
}

func (t *tally) noteKept(at time.Time) {
	if at.Before(t.oldest) {
		t.oldest = at
	}
}

// stepAt returns nil outside the range.
func (t *tally) stepAt(m minute) *Counts {
	first := minuteOf(t.from)
	if m < first {
		return nil
	}
	i := int(m-first) / int(t.step/time.Minute)
	if i >= len(t.series) {
		return nil
	}
	return &t.series[i]
}

func (t *tally) namesFor(o outcome) *ranking {
	if o == blocked {
		return &t.blockedNames
	}
	return &t.names
}

func (t *tally) summary(storage Storage) Summary {
	s := Summary{
		Storage:      storage,
		From:         t.from,
		Complete:     !t.oldest.After(t.from),
		CoversFrom:   later(t.from, t.oldest),
		Names:        t.names.top(),
		BlockedNames: t.blockedNames.top(),
		Clients:      []ClientCount{},
		Approximate:  t.names.missed || t.blockedNames.missed || t.clients.missed,
		StepSeconds:  int(t.step / time.Second),
	}
	for _, c := range t.clients.top() {
		s.Clients = append(s.Clients, ClientCount{Client: c.Name, Count: c.Count})
	}
	for i, counts := range t.series {
		s.add(counts)
		s.Series = append(s.Series, Step{Time: t.from.Add(time.Duration(i) * t.step), Counts: counts})
	}
	return s
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
