// Package trace resolves one name from a cold cache and tells every step.
package trace

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// Report is the story of one lookup.
type Report struct {
	wire.Question
	Rcode    string           `json:"rcode"`
	Security wire.Security    `json:"security"`
	Error    *wire.Error      `json:"error,omitempty"`
	Records  []string         `json:"records"`
	Events   []resolver.Event `json:"events"`
	Duration time.Duration    `json:"duration_ns"`
	// Local says that local data had the name.
	Local bool `json:"local,omitempty"`
	// Summary is the result in plain words.
	Summary string `json:"summary"`
	// Explanations say what clients get: the one that was named or any in the default view, and then in other views
	// that differ.
	Explanations []server.Explanation `json:"verdicts,omitempty"`
}

// Failed reports whether the lookup gave neither an answer nor a denial.
func (r *Report) Failed() bool {
	return r.Rcode != wire.NoError.String() && r.Rcode != wire.NXDomain.String()
}

// Run answers q as h does for who, but looks up with r, which should have an empty cache.
func Run(
	ctx context.Context, h *server.Handler, r *resolver.Resolver, q wire.Question, who server.Asker,
) (*Report, error) {
	report := &Report{Question: q, Records: []string{}, Events: []resolver.Event{}}
	began := time.Now()
	a, isLocal, err := h.AnswerWith(q, who, func(q resolver.Query) resolver.Answer {
		q.Trace = report.collector(time.Since(began))
		return r.Lookup(ctx, q)
	})
	if err != nil {
		return nil, err
	}
	report.Local = isLocal
	report.Rcode = a.Rcode.String()
	report.Security = a.Security
	report.Error = a.Err
	report.Duration = time.Since(began)
	slices.SortStableFunc(report.Events, func(a, b resolver.Event) int { return cmp.Compare(a.Start, b.Start) })
	for _, set := range a.Records {
		for _, data := range set.Texts() {
			report.Records = append(report.Records, fmt.Sprintf("%s %d %s %s", set.Name, set.TTL, set.Type, data))
		}
	}
	report.Summary = summarise(q, &a, isLocal)
	return report, nil
}

// collector takes in the events of a lookup that begins so long after the first. Each lookup numbers its own from 1.
func (r *Report) collector(after time.Duration) func(resolver.Event) {
	lastID := 0
	for _, e := range r.Events {
		lastID = max(lastID, e.ID, e.Within)
	}
	return func(e resolver.Event) {
		e.Start += after
		if e.ID != 0 {
			e.ID += lastID
		}
		if e.Within != 0 {
			e.Within += lastID
		}
		r.Events = append(r.Events, e)
	}
}

func summarise(q wire.Question, a *resolver.Answer, isLocal bool) string {
	if a.Rcode == wire.ServFail {
		return fmt.Sprintf("%s failed: %s.", q, strings.TrimSuffix(a.Err.Text, "."))
	}
	if a.Rcode == wire.YXDomain {
		return fmt.Sprintf("%s failed: its DNAME would make a name longer than 255 bytes.", q)
	}
	fact := describe(q, a)
	switch {
	case isLocal && a.Err != nil:
		return fmt.Sprintf("%s failed: %s.", q, a.Err.Text)
	case isLocal:
		return fact + "; it is answered from local data, and no server is asked about it."
	case a.Security == wire.Secure:
		return fact + ", and signatures prove it all the way from the trust anchor."
	case a.Security == wire.Unchecked:
		return fact + "; validation is off."
	case a.Err != nil:
		return fact + ", but that is not proven: " + a.Err.Text + "."
	}
	return fact + ", but that is not proven: no chain of signatures reaches it."
}

// describe says what an answer or a denial claims, proven or not.
func describe(q wire.Question, a *resolver.Answer) string {
	name := q.Name
	answered := false
	if len(a.Records) > 0 {
		last := a.Records[len(a.Records)-1]
		if last.Type == wire.TypeCNAME {
			name = last.Target()
		}
		answered = last.Type == q.Type || q.Type == wire.TypeANY
	}
	switch {
	case a.Rcode == wire.NXDomain:
		return name.String() + " does not exist"
	case answered:
		return fmt.Sprintf("%s resolves%s", q, toAddresses(&a.Records[len(a.Records)-1]))
	}
	return fmt.Sprintf("%s has no %s record", name, q.Type)
}

// toAddresses names the first few addresses of a set. It returns nothing for other types, whose data may be long.
func toAddresses(set *wire.RRset) string {
	const most = 3
	if set.Type != wire.TypeA && set.Type != wire.TypeAAAA {
		return ""
	}
	texts := set.Texts()
	if len(texts) > most {
		return fmt.Sprintf(" to %s and %d more", strings.Join(texts[:most], ", "), len(texts)-most)
	}
	return " to " + strings.Join(texts, ", ")
}
