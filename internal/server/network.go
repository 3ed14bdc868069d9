package server

import (
	"context"
	"net/netip"

	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// maxPassing bounds the questions that are with the network's own resolver, each of which holds a socket.
const maxPassing = 1024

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
	// DNS64 returns the prefix that clients need on this network, or zero. Options.DNS64 comes first.
	DNS64() netip.Prefix
}

// cached returns false if the answer cannot be had without waiting.
func (h *Handler) cached(q resolver.Query) (resolver.Answer, bool) {
	exception := h.applyException(&q)
	if exception == PassThrough {
		return resolver.Answer{}, false
	}
	a, ok := h.opts.Resolver.Cached(q)
	if exception == PassUnlessSigned && !isOfSignedName(&a) {
		return resolver.Answer{}, false
	}
	return h.amend(a, exception), ok
}

// lookUp asks the network, and has done called with the answer. It does not wait.
func (h *Handler) lookUp(ctx context.Context, q resolver.Query, done func(resolver.Answer)) {
	exception, question := h.applyException(&q), q.Question
	if exception == PassThrough {
		h.passThrough(ctx, question, done)
		return
	}
	h.opts.Resolver.Start(ctx, q, func(a resolver.Answer) {
		if exception == PassUnlessSigned && !isOfSignedName(&a) {
			h.passThrough(ctx, question, done)
			return
		}
		done(h.amend(a, exception))
	})
}

func (h *Handler) passThrough(ctx context.Context, q wire.Question, done func(resolver.Answer)) {
	select {
	case h.passing <- struct{}{}:
	default:
		err := wire.Errorf(wire.CodeOther, "%d questions are waiting for the network's resolver already", maxPassing)
		done(resolver.Answer{Rcode: wire.ServFail, Security: wire.Indeterminate, Err: err})
		return
	}
	go func() {
		a := h.opts.Network.PassThrough(ctx, q)
		<-h.passing
		done(a)
	}()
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
