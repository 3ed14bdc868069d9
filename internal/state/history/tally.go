package history

import "time"

// minute is a time in minutes since 1970.
type minute uint32

func minuteOf(t time.Time) minute { return minute(max(t.Unix()/60, 0)) }

func (m minute) start() time.Time { return time.Unix(int64(m)*60, 0) }

// tally counts the queries from one minute up to another.
type tally struct {
	first, end minute
	minutes    map[minute]*Counts

	names, blockedNames, clients ranking
	partsMissed                  bool // it has been given totals that were approximate

	oldest time.Time // of all the queries kept, counted or not
}

func newTally(r Range, now time.Time) *tally {
	return &tally{first: minuteOf(r.start(now)), end: minuteOf(now.Truncate(r.step).Add(r.step)), oldest: now}
}

func (t *tally) noteKept(at time.Time) {
	if at.Before(t.oldest) {
		t.oldest = at
	}
}

// at returns nil for a minute that is not counted.
func (t *tally) at(m minute) *Counts {
	if m < t.first || m >= t.end {
		return nil
	}
	if t.minutes == nil {
		t.minutes = map[minute]*Counts{}
	}
	if t.minutes[m] == nil {
		t.minutes[m] = new(Counts)
	}
	return t.minutes[m]
}

func (t *tally) namesFor(kind category) *ranking {
	if kind == blocked {
		return &t.blockedNames
	}
	return &t.names
}

func (t *tally) approximate() bool {
	return t.partsMissed || t.names.missed || t.blockedNames.missed || t.clients.missed
}

// summary takes the range and the time that the tally was made for.
func (t *tally) summary(r Range, now time.Time, storage Storage) Summary {
	from := r.start(now)
	s := Summary{
		Storage:      storage,
		From:         from,
		Complete:     !t.oldest.After(from),
		CoversFrom:   later(from, t.oldest),
		Names:        t.names.top(),
		BlockedNames: t.blockedNames.top(),
		Clients:      []ClientCount{},
		Approximate:  t.approximate(),
		StepSeconds:  int(r.step / time.Second),
	}
	for _, c := range t.clients.top() {
		s.Clients = append(s.Clients, ClientCount{Client: c.Name, Count: c.Count})
	}
	for i := range r.steps {
		s.Series = append(s.Series, Step{Time: from.Add(time.Duration(i) * r.step)})
	}
	for m, counts := range t.minutes {
		s.add(*counts)
		s.Series[m.start().Sub(from)/r.step].add(*counts)
	}
	return s
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
