package resolver

import (
	"sync"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// EventKind says what an Event describes.
type EventKind string

// Kinds of event.
const (
	// EventLookup is a question that was not in the cache. It is reported when it ends, after the events within it.
	EventLookup EventKind = "lookup"
	// EventCached is a question that was.
	EventCached EventKind = "cached"
	// EventQuery is one message to one server.
	EventQuery EventKind = "query"
	// EventVerdict is the validation of an RRset or a denial.
	EventVerdict EventKind = "verdict"
)

// Event is one step of a lookup.
type Event struct {
	Kind EventKind `json:"kind"`
	// ID numbers a lookup, and Within is the ID of the lookup that the event is part of, or 0.
	ID     int `json:"id,omitempty"`
	Within int `json:"within"`
	// Start counts from the beginning of the whole lookup.
	Start    time.Duration `json:"start_ns"`
	Duration time.Duration `json:"duration_ns"`

	wire.Question
	// Zone, Server and Protocol say who was asked, in an EventQuery.
	Zone     wire.Name `json:"zone,omitempty"`
	Server   string    `json:"server,omitempty"`
	Protocol string    `json:"protocol,omitempty"`

	Outcome  string        `json:"outcome"`
	Security wire.Security `json:"security,omitempty"`
}

// tracer serialises a query's events. A nil tracer costs one comparison.
type tracer struct {
	began time.Time

	mu     sync.Mutex
	report func(Event)
	lastID int
}

func newTracer(report func(Event)) *tracer {
	if report == nil {
		return nil
	}
	return &tracer{began: time.Now(), report: report}
}

func (tr *tracer) stop() {
	if tr != nil {
		tr.mu.Lock()
		defer tr.mu.Unlock()
		tr.report = func(Event) {}
	}
}

func (tr *tracer) newID() int {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.lastID++
	return tr.lastID
}

// emit reports an event that ends now.
func (tr *tracer) emit(e Event, began time.Time) { tr.emitSpan(e, began, time.Since(began)) }

func (tr *tracer) emitSpan(e Event, began time.Time, took time.Duration) {
	e.Start = max(began.Sub(tr.began), 0) // a query that is shared may be older than the lookup
	e.Duration = took
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.report(e)
}

func outcomeOf(e *cache.Entry) string {
	switch {
	case e.Err != nil:
		return e.Err.Text
	case isAlias(e):
		return "alias to " + e.Target().String()
	case e.Origin == cache.OriginNXDomain:
		return "no such name"
	case e.Origin == cache.OriginNoData:
		return "no such record"
	}
	return "answer"
}

// traceLookup makes later events part of q's lookup, and returns the function that ends it.
func (t *task) traceLookup(q question, result *cache.Entry) (end func()) {
	if t.tracer == nil || q.purpose == cut {
		return func() {}
	}
	event := Event{Kind: EventLookup, ID: t.tracer.newID(), Within: t.span, Question: q.Question}
	began := time.Now()
	t.span = event.ID
	return func() {
		event.Outcome = outcomeOf(result)
		event.Security = result.Security
		t.tracer.emit(event, began)
	}
}

func (t *task) traceCached(q question, e *cache.Entry) {
	if t.tracer != nil && t.flight == nil {
		event := Event{Kind: EventCached, Question: q.Question, Outcome: outcomeOf(e), Security: e.Security}
		t.tracer.emit(event, time.Now())
	}
}

// exchangeTracer returns what reports the queries for q, or nil.
func (t *task) exchangeTracer(q question, d *delegation) func(upstream.Exchange) {
	if t.tracer == nil {
		return nil
	}
	return func(x upstream.Exchange) {
		t.tracer.emitSpan(Event{
			Kind: EventQuery, Within: t.span, Question: q.Question, Zone: d.Name,
			Server: x.Server.String(), Protocol: x.Protocol.String(), Outcome: x.Outcome,
		}, x.Sent, x.Took)
	}
}

func (t *task) traceLocalRoot(q wire.Question, r *reply.Reply) {
	if t.tracer != nil {
		t.tracer.emit(Event{
			Kind: EventQuery, Within: t.span, Question: q, Zone: wire.Root,
			Server: "the local root zone", Outcome: r.String(),
		}, time.Now())
	}
}

func (t *task) traceVerdict(e *cache.Entry) {
	if t.tracer != nil {
		question := wire.Question{Name: e.Name, Type: e.Type}
		t.tracer.emit(Event{
			Kind: EventVerdict, Within: t.span, Question: question,
			Outcome: grounds(e), Security: e.Security,
		}, time.Now())
	}
}

// grounds says what a verdict rests on.
func grounds(e *cache.Entry) string {
	signers := dnssec.Signers(&e.RRset)
	switch {
	case e.Err != nil:
		return e.Err.Text
	case e.Security == wire.Insecure && e.Type == wire.TypeDS:
		return "the parent does not say that it is signed"
	case e.Security == wire.Insecure:
		return "the chain of trust ends above it"
	case len(signers) == 0:
		return "proven: " + outcomeOf(e)
	case e.Type == wire.TypeDNSKEY:
		return "signed by a key that its DS record or trust anchor names"
	}
	return "signed by " + validate.ZoneText(signers[0])
}
