package transport

import "context"

// Deferred is a reply that takes time, and that needs no goroutine meanwhile. The listener calls it exactly once,
// on the goroutine that read the query, so it must not block. It must call deliver exactly once: from any
// goroutine, and soon after ctx ends at the latest. deliver does not block, and keeps the reply, which may be empty.
type Deferred func(ctx context.Context, deliver func(reply []byte))

// Wait is d as a Pending.
func (d Deferred) Wait(ctx context.Context) []byte {
	delivered := make(chan []byte, 1)
	d(ctx, func(reply []byte) { delivered <- reply })
	return <-delivered
}

// DeferringHandler is a Handler whose waiting clients need no goroutine each.
// Listeners call HandleDeferring in place of Handle.
type DeferringHandler interface {
	Handler
	// HandleDeferring is Handle with a Deferred in place of a Pending.
	HandleDeferring(dst []byte, req *Request) ([]byte, Deferred)
}

// handle gives a query to the handler, of whichever sort that is.
func (s *Server) handle(dst []byte, req *Request) ([]byte, Deferred) {
	if h, ok := s.Handler.(DeferringHandler); ok {
		return h.HandleDeferring(dst, req)
	}
	reply, pending := s.Handler.Handle(dst, req)
	if pending == nil {
		return reply, nil
	}
	return reply, func(ctx context.Context, deliver func([]byte)) {
		go func() { deliver(pending(ctx)) }()
	}
}
