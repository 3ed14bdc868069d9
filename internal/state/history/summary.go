package history

import "time"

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

// start makes the last step the one that now lies in.
func (r Range) start(now time.Time) time.Time {
	return now.Truncate(r.step).Add(-time.Duration(r.steps-1) * r.step)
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

func (c *Counts) count(kind category) {
	c.Total++
	switch kind {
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
