package server

import (
	"bytes"
	"context"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// unpacked is a query that has no packed reply. While it waits for the network, this is all that we keep of it.
type unpacked struct {
	handler  *Handler
	exchange exchange
	query    []byte
	lookups  lookups
	result   result // of the latest attempt
}

// readAgain reads a query into memory that can outlive the reader's stack and buffer.
func (h *Handler) readAgain(first *exchange, query []byte) *unpacked {
	u := &unpacked{handler: h, query: bytes.Clone(query), lookups: lookups{handler: h}}
	x := &u.exchange
	x.origin = first.origin
	x.ticket = first.ticket
	x.query.Read(u.query)
	h.readOptions(x)
	h.chooseView(x)
	u.lookups.client = x.client()
	return u
}

func (u *unpacked) attempt(ask resolve) (complete bool) {
	u.result, complete = u.handler.answer(&u.exchange, ask)
	return complete
}

// reply answers from local data, the lists and the cache, or else from the network later.
func (u *unpacked) reply(dst []byte) ([]byte, transport.Deferred) {
	h, x := u.handler, &u.exchange
	var reply []byte
	switch missing, complete := u.lookups.try(u.attempt); {
	case complete:
		reply = h.replyAndKeep(dst, x, &u.result)
	case x.mayRecurse():
		if owed, ok := h.owe(x); ok {
			return dst, u.later(missing, owed)
		}
		reply = h.turnAway(dst, x)
	default:
		const why = "the name is not cached, and recursion was not asked for"
		reply = h.fail(dst, x, wire.Refused, wire.CodeNotAuthoritative, why)
	}
	h.record(x, u.query, reply[len(dst):], 0)
	return reply, nil
}

// later counts the reply off owed once it is delivered, unless that is nil.
func (u *unpacked) later(missing *resolver.Query, owed *atomic.Int32) transport.Deferred {
	return func(ctx context.Context, deliver func([]byte)) {
		u.lookups.complete(ctx, missing, u.attempt, func() {
			deliver(u.lateReply())
			if owed != nil {
				owed.Add(-1)
			}
		})
	}
}

// lateReply is not kept: a name is worth a packed reply only once it is asked for again.
func (u *unpacked) lateReply() []byte {
	if u.result.source == observe.FromCache {
		u.result.source = observe.FromUpstream
	}
	reply := u.handler.reply(make([]byte, 0, 256), &u.exchange, &u.result)
	u.handler.record(&u.exchange, u.query, reply, max(time.Since(u.lookups.began), 1))
	return reply
}
