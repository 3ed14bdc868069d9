// Package report sends the queries that tell a zone's operator something: that its records fail validation,
// or which of its keys we trust. It hears of lookups that have finished, and delays none.
package report

import (
	"strconv"
	"time"

	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

const (
	// reportLabel stands at both ends of the part of a report's name that describes the failure.
	reportLabel = "_er"

	maxReportsInFlight     = 8
	maxReportsPerMinute    = 60
	maxReportsAboutOneZone = 10 // in a minute
)

// Errors tells a zone's operator that its records failed validation (RFC 9567).
type Errors struct {
	walker *iterate.Walker
	// places are its own, so that a slow agent holds up no other work.
	places *share.Pool
	quota  quota
}

// NewErrors returns one that has sent no report.
func NewErrors(walker *iterate.Walker) *Errors {
	e := &Errors{walker: walker, places: walker.Shares().NewPool(share.Background, maxReportsInFlight)}
	e.quota = quota{period: time.Minute, perZone: maxReportsAboutOneZone, total: maxReportsPerMinute}
	return e
}

// HearFinished sends a report in the background, if a lookup failed on a reply whose server asked for reports.
func (e *Errors) HearFinished(f *iterate.Finished) {
	if f.Link.Security != wire.Bogus || f.Link.Cause != store.OfName {
		return
	}
	if isReport(f.Job.Query.Name) || isReport(f.Question.Name) { // or one report could lead to the next
		return
	}
	agent, ok := agentOf(f)
	if !ok {
		return
	}
	name, fits := reportName(f.Question.Question, f.Link.Err.Code, agent)
	if !fits || !e.quota.admit(f.Zone.Name, name, e.walker.Now()) {
		return
	}
	report := chain.Query{Question: wire.Question{Name: name, Type: wire.TypeTXT}}
	f.Job.SetOff(iterate.Background, report).Go(e.places, func(f *iterate.Fetcher) { f.Answer(report) })
}

func isReport(name wire.Name) bool { return name.FirstLabel() == reportLabel }

// agentOf returns the domain that takes reports about a reply. Only an authoritative server can name one.
func agentOf(f *iterate.Finished) (wire.Name, bool) {
	if f.Response == nil || f.Zone.Role == reply.Forwarder {
		return "", false
	}
	agent, rest, ok := wire.ReadName(f.Response.Reply.ReportChannel)
	if !ok || len(rest) > 0 || agent == wire.Root {
		return "", false
	}
	withinBrokenZone := f.Zone.Name != wire.Root && agent.Within(f.Zone.Name) // §8.1
	return agent, !withinBrokenZone
}

// reportName returns _er.TYPE.NAME.CODE._er.AGENT, or false if that is too long (§6.1.1).
func reportName(q wire.Question, code wire.ErrorCode, agent wire.Name) (wire.Name, bool) {
	suffix, ok := underLabels(agent, reportLabel, strconv.Itoa(int(code)))
	if !ok {
		return "", false
	}
	name, ok := q.Name.Rebase(wire.Root, suffix)
	if !ok {
		return "", false
	}
	return underLabels(name, strconv.Itoa(int(q.Type)), reportLabel)
}

// underLabels returns outer.inner.name.
func underLabels(name wire.Name, inner, outer string) (wire.Name, bool) {
	name, ok := name.Child(inner)
	if !ok {
		return "", false
	}
	return name.Child(outer)
}
