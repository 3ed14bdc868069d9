package resolver

import (
	"sync"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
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

// eventLog serialises a query's events.
type eventLog struct {
	began time.Time

	mu     sync.Mutex
	report func(Event)
	lastID int
}

func (l *eventLog) stop() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.report = func(Event) {}
}

func (l *eventLog) newID() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lastID++
	return l.lastID
}

func (l *eventLog) add(e Event, began time.Time, took time.Duration) {
	e.Start = max(began.Sub(l.began), 0) // a query that is shared may be older than the lookup
	e.Duration = took
	l.mu.Lock()
	defer l.mu.Unlock()
	l.report(e)
}

// tracer turns the steps within one lookup into events. It is an iterate.Tracer.
type tracer struct {
	*eventLog
	within int
}

func newTracer(report func(Event)) tracer {
	return tracer{eventLog: &eventLog{began: time.Now(), report: report}}
}

func (t tracer) Lookup(q wire.Question) (within iterate.Tracer, end func(cache.Entry)) {
	event := Event{Kind: EventLookup, ID: t.newID(), Within: t.within, Question: q}
	began := time.Now()
	return tracer{t.eventLog, event.ID}, func(result cache.Entry) {
		event.Outcome = describe(&result)
		event.Security = result.Security
		t.add(event, began, time.Since(began))
	}
}

func (t tracer) Cached(q wire.Question, e cache.Entry) {
	t.add(Event{Kind: EventCached, Question: q, Outcome: describe(&e), Security: e.Security}, time.Now(), 0)
}

func (t tracer) Query(q wire.Question, zone wire.Name, x upstream.Exchange) {
	t.add(Event{
		Kind: EventQuery, Within: t.within, Question: q, Zone: zone,
		Server: x.Server.String(), Protocol: x.Protocol.String(), Outcome: x.Outcome,
	}, x.Sent, x.Took)
}

func (t tracer) LocalRoot(q wire.Question, r reply.Reply) {
	t.add(Event{
		Kind: EventQuery, Within: t.within, Question: q, Zone: wire.Root,
		Server: "the local root zone", Outcome: r.String(),
	}, time.Now(), 0)
}

func (t tracer) Judged(e cache.Entry) {
	t.add(Event{
		Kind: EventVerdict, Within: t.within, Question: wire.Question{Name: e.Name, Type: e.Type},
		Outcome: grounds(&e), Security: e.Security,
	}, time.Now(), 0)
}

func describe(e *cache.Entry) string {
	switch {
	case e.Err != nil:
		return e.Err.Text
	case store.IsAlias(e):
		return "alias to " + e.Target().String()
	case e.Origin == cache.OriginNXDomain:
		return "no such name"
	case e.Origin == cache.OriginNoData:
		return "no such record"
	}
	return "answer"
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
		return "proven: " + describe(e)
	case e.Type == wire.TypeDNSKEY:
		return "signed by a key that its DS record or trust anchor names"
	}
	return "signed by " + validate.ZoneText(signers[0])
}
