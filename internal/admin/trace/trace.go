// Package trace resolves one name from a cold cache and tells every step.
package trace

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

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
	// Summary is the outcome in plain words.
	Summary string `json:"summary"`
}

// Failed reports whether the lookup gave neither an answer nor a denial.
func (r *Report) Failed() bool {
	return r.Rcode != wire.NoError.String() && r.Rcode != wire.NXDomain.String()
}

// Run looks up q with r, which should have an empty cache.
func Run(ctx context.Context, r *resolver.Resolver, q wire.Question) *Report {
	report, began := &Report{Question: q, Records: []string{}, Events: []resolver.Event{}}, time.Now()
	a := r.Lookup(ctx, resolver.Query{Question: q, Trace: func(e resolver.Event) { report.Events = append(report.Events, e) }})
	report.Rcode, report.Security, report.Error, report.Duration = a.Rcode.String(), a.Security, a.Err, time.Since(began)
	slices.SortStableFunc(report.Events, func(a, b resolver.Event) int { return cmp.Compare(a.Start, b.Start) })
	for _, set := range a.Records {
		for _, data := range set.Texts() {
			report.Records = append(report.Records, fmt.Sprintf("%s %d %s %s", set.Name, set.TTL, set.Type, data))
		}
	}
	report.Summary = summarise(q, &a)
	return report
}

func summarise(q wire.Question, a *resolver.Answer) string {
	if a.Rcode == wire.ServFail {
		return fmt.Sprintf("%s failed: %s.", q, strings.TrimSuffix(a.Err.Text, "."))
	}
	name, last := q.Name, len(a.Records)-1
	if last >= 0 && a.Records[last].Type == wire.TypeCNAME {
		name = a.Records[last].Target()
	}
	fact := fmt.Sprintf("%s has no %s record", name, q.Type)
	switch {
	case a.Rcode == wire.YXDomain:
		return fmt.Sprintf("%s failed: its DNAME would make a name longer than 255 bytes.", q)
	case a.Rcode == wire.NXDomain:
		fact = name.String() + " does not exist"
	case last >= 0 && (a.Records[last].Type == q.Type || q.Type == wire.TypeANY):
		fact = fmt.Sprintf("%s resolves", q)
	}
	switch {
	case a.Security == wire.Secure:
		return fact + ", and signatures prove it all the way from the trust anchor."
	case a.Security == wire.Unchecked:
		return fact + "; validation is off."
	case a.Err != nil:
		return fact + ", but that is not proven: " + a.Err.Text + "."
	}
	return fact + ", but that is not proven: no chain of signatures reaches it."
}
