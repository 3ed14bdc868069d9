package server

import (
	"bytes"
	"time"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/wire"
)

// record tells the recorder and the logs of a reply.
func (h *Handler) record(x *exchange, query, reply []byte, waited time.Duration) {
	if len(reply) == 0 {
		return
	}
	var e observe.Event // a literal would be built aside and then copied
	e.Time = x.origin.arrived
	e.Waited = waited
	e.Client = x.origin.client
	e.Type = x.query.Type
	e.Rcode = x.rcode
	e.Protocol = x.origin.protocol
	e.Source = x.source
	e.Secure = x.secure
	e.Reason = x.reason
	e.Error = x.failure
	if x.subject.IsValid() { // one that was screened out has no view
		e.View = h.opts.Views[x.view].Name
	}
	h.opts.Recorder.Record(x.origin.lane, &e, x.query.LowerName(), reply)
	if len(h.opts.Logs) == 0 {
		return
	}
	logged := &observe.Exchange{Event: e, Port: x.origin.port, Query: bytes.Clone(query), Reply: bytes.Clone(reply)}
	logged.Local = x.origin.local
	for _, log := range h.opts.Logs {
		log.Send(logged)
	}
}

func (h *Handler) recordFailure(x *exchange, r *result) {
	if r.answer.Rcode == wire.ServFail && r.answer.Err != nil {
		x.failure = *r.answer.Err
		h.opts.Recorder.Fail(x.origin.arrived, x.question(), r.answer.Err)
	}
}
