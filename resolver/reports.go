package resolver

// Telling a zone's operator that its records failed validation (RFC 9567).

import (
	"strconv"
	"time"

	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

const (
	// reportLabel stands at both ends of the part of a report's name that describes the failure.
	reportLabel = "_er"

	maxReportsInFlight     = 8
	maxReportsPerMinute    = 60
	maxReportsAboutOneZone = 10 // in a minute
)

// reporter holds the limits on reports. They have slots of their own, so that a slow agent holds up no other work.
type reporter struct {
	slots chan struct{}
	quota quota
}

// newReporter returns nil if reports are off.
func newReporter(cfg *Config) *reporter {
	if !cfg.ReportErrors {
		return nil
	}
	return &reporter{
		slots: make(chan struct{}, maxReportsInFlight),
		quota: quota{period: time.Minute, perZone: maxReportsAboutOneZone, total: maxReportsPerMinute},
	}
}

// reportError sends a report in the background, if q failed on a reply whose server asked for reports.
func (t *task) reportError(q question, result *outcome) {
	reporter := t.res.reporter
	if reporter == nil || result.Security != wire.Bogus || t.hindered() {
		return
	}
	if isReport(t.origin) || isReport(q.Name) { // or one report could lead to the next
		return
	}
	agent, ok := result.agent()
	if !ok {
		return
	}
	name, fits := reportName(q.Question, result.Err.Code, agent)
	if !fits || !reporter.quota.admit(result.zone.Name, name, t.cfg.Now()) {
		return
	}
	report := Query{Question: wire.Question{Name: name, Type: wire.TypeTXT}}
	t.res.start(reporter.slots, t.res.newTask(inBackground, name), func(t *task) { t.answer(report) })
}

func isReport(name wire.Name) bool { return name != "" && name.FirstLabel() == reportLabel }

// agent returns the domain that takes reports about the reply. Only an authoritative server can name one.
func (o *outcome) agent() (wire.Name, bool) {
	if o.response == nil || o.zone.Role == reply.Forwarder {
		return "", false
	}
	agent, rest, ok := wire.ReadName(o.response.Reply.ReportChannel)
	if !ok || len(rest) > 0 || agent == wire.Root {
		return "", false
	}
	withinBrokenZone := o.zone.Name != wire.Root && agent.Within(o.zone.Name) // §8.1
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
