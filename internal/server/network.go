package server

import (
	"context"
	"time"

	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// Exception is a departure from validation that a broken network calls for.
type Exception uint8

// Exceptions.
const (
	NoException Exception = iota
	SkipValidation
	// PassThrough takes the answer of the network's own resolver.
	PassThrough
	// PassUnlessSigned does so too, unless the name exists in a signed zone.
	PassUnlessSigned
)

// Network is the state of the network, as far as it bears on answers.
type Network interface {
	Exception(wire.Name) Exception
	// PassThrough asks the network's own resolver.
	PassThrough(context.Context, wire.Question) resolver.Answer
	// Explain replaces an error whose real cause it knows.
	Explain(*wire.Error) *wire.Error
}

// cached is the resolve that does not wait.
func (h *Handler) cached(r *resolver.Resolver, q resolver.Query) (resolver.Answer, bool) {
	exception := h.applyException(&q)
	if exception == PassThrough {
		return resolver.Answer{}, false
	}
	a, ok := r.Cached(q)
	if exception == PassUnlessSigned && !isOfSignedName(&a) {
		return resolver.Answer{}, false
	}
	return h.amend(a, exception), ok
}

// waiting returns a resolve that waits. A query that needs several lookups still has one deadline.
func (h *Handler) waiting(ctx context.Context, began time.Time) resolve {
	first := true
	return func(r *resolver.Resolver, q resolver.Query) (resolver.Answer, bool) {
		limited := ctx
		if !first {
			var cancel context.CancelFunc
			limited, cancel = context.WithDeadline(ctx, began.Add(resolver.ReplyWithin))
			defer cancel()
		}
		first = false
		exception := h.applyException(&q)
		if exception == PassThrough {
			return h.opts.Network.PassThrough(limited, q.Question), true
		}
		a := r.Lookup(limited, q)
		if exception == PassUnlessSigned && !isOfSignedName(&a) {
			return h.opts.Network.PassThrough(limited, q.Question), true
		}
		return h.amend(a, exception), true
	}
}

// isOfSignedName is true of a secure answer about a name that exists, and of a forged one.
func isOfSignedName(a *resolver.Answer) bool {
	provenToExist := a.Security == wire.Secure && a.Rcode != wire.NXDomain
	return provenToExist || a.Security == wire.Bogus
}

// applyException returns the exception for q, and turns off its validation if that is the one.
func (h *Handler) applyException(q *resolver.Query) Exception {
	if h.opts.Network == nil {
		return NoException
	}
	exception := h.opts.Network.Exception(q.Name)
	q.CheckingDisabled = q.CheckingDisabled || exception == SkipValidation
	return exception
}

func (h *Handler) amend(a resolver.Answer, exception Exception) resolver.Answer {
	if exception == SkipValidation {
		a.Reuse = 0
		a.Authentic = false
	}
	if h.opts.Network != nil && a.Rcode == wire.ServFail {
		a.Err = h.opts.Network.Explain(a.Err)
	}
	return a
}
