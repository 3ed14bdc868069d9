package upstream

import "time"

// tracer holds back what it has for Request.Trace, which must not run under a lock.
type tracer struct {
	tell   func(Exchange) // nil if nobody is tracing
	untold []Exchange
}

func (t *tracer) ended(a *attempt) {
	if t.tell != nil {
		t.untold = append(t.untold, Exchange{*a.server, a.via.Protocol, a.sent, a.result.took, a.String()})
	}
}

func (t *tracer) abandoned(a *attempt, now time.Time, why string) {
	if t.tell != nil {
		t.untold = append(t.untold, Exchange{*a.server, a.via.Protocol, a.sent, now.Sub(a.sent), why})
	}
}

func (t *tracer) flush() {
	for _, x := range t.untold {
		t.tell(x)
	}
	t.untold = nil
}
