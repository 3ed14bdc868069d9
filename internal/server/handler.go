// Package server turns a client's query into a reply, the same way for every transport.
package server

import (
	"bytes"
	"context"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/admin/observe"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// Options sets up a Handler.
type Options struct {
	Resolver *resolver.Resolver
	Recorder *observe.Recorder
	// Logs are sent every query.
	Logs []*observe.Log
	// Serial keeps this handler's packed replies from those of the one that it replaces.
	Serial uint8
	// Allow lists the clients that are served; all others are refused.
	Allow []netip.Prefix
	// Views are tried in order. The last is the default, and there must be one.
	Views []View
	// Proxies may choose a view with a client-subnet option.
	Proxies []netip.Prefix
	// NewChild makes a resolver for a zone that local data delegates.
	NewChild func(resolver.Route) (*resolver.Resolver, error)
	// Version and Identity answer CHAOS queries, and Identity NSID too. Empty hides them; at most 100 bytes.
	Version, Identity string
	// Network may be nil.
	Network Network
	// MaxInFlight bounds the queries that wait for the network.
	MaxInFlight int
	// RateLimit is the queries per second allowed to one client off loopback. Zero is no limit.
	RateLimit int
	// CookieSecret keys server cookies.
	CookieSecret [16]byte
	// IdleTimeout is what clients that ask are told of the listeners' (RFC 7828).
	IdleTimeout time.Duration
	// DNS64 is the prefix of synthesised AAAA records. Zero is off.
	DNS64 netip.Prefix
}

// Handler is a transport.Handler.
type Handler struct {
	Options
	replies  *cache.Replies
	limiter  *limiter
	children children
	inFlight atomic.Int64
	starts   turnstile
}

// New returns a handler.
func New(opts Options) *Handler {
	return &Handler{
		Options: opts, replies: opts.Resolver.Cache().Replies, limiter: newLimiter(opts.RateLimit),
		children: children{resolvers: map[string]*resolver.Resolver{}}, starts: newTurnstile(),
	}
}

// origin is where and when a query arrived.
type origin struct {
	client   netip.Addr
	port     uint16
	protocol wire.Protocol
	lane     uint32
	arrived  time.Time
}

// exchange is one query and what has been worked out about it.
type exchange struct {
	wire.Query
	origin
	ticket cache.Ticket

	subject netip.Addr // whom the answer is for: the client, or the one that a proxy speaks for
	view    uint8

	padded, keepalive, nsid bool         // the reply should have these options
	cookie                  []byte       // as the client sent it
	verified                bool         // the client's address cannot be forged
	subnet                  netip.Prefix // as the client sent it
	scope                   int          // of the answer, in bits of subnet

	// What the reply was.
	rcode  wire.Rcode
	source observe.Source
	secure bool
}

// Handle implements transport.Handler. It does not allocate for a reply that is already packed.
func (h *Handler) Handle(dst []byte, req *transport.Request) ([]byte, transport.Pending) {
	if !wire.IsQuery(req.Query) {
		return dst, nil
	}
	x := exchange{origin: origin{req.Client.Addr().WithZone(""), req.Client.Port(), req.Protocol, req.Lane, req.Time}}
	reply, done := h.screen(dst, &x, req.Query)
	if !done {
		if reply, done = h.packed(dst, &x); !done {
			return h.unpacked(dst, &exchange{origin: x.origin, ticket: x.ticket}, bytes.Clone(req.Query))
		}
	}
	h.record(&x, req.Query, reply[len(dst):], 0)
	return reply, nil
}

func (h *Handler) packed(dst []byte, x *exchange) ([]byte, bool) {
	var key [maxKeyLen]byte
	h.chooseView(x)
	x.ticket = h.replies.Ticket(x.arrived)
	packed, age, ok := h.replies.Get(dst, h.appendKey(key[:0], x), x.ticket)
	if !ok {
		return dst, false
	}
	return h.finish(packed, len(dst), age, x), true
}

// unpacked reads the query again, into an exchange that can outlive the reader's stack and buffer.
func (h *Handler) unpacked(dst []byte, x *exchange, query []byte) ([]byte, transport.Pending) {
	x.Read(query)
	h.readOptions(x)
	h.chooseView(x)
	var reply []byte
	if r, ok := h.answer(x, h.cached); ok {
		reply = h.reply(dst, x, &r, true)
	} else if !x.mayRecurse() {
		reply = h.fail(dst, x, wire.Refused, wire.CodeNotAuthoritative, "the name is not cached, and recursion was not asked for")
	} else if h.inFlight.Add(1) > int64(h.MaxInFlight) {
		h.inFlight.Add(-1)
		h.Recorder.Hit(observe.LimitInFlight)
		reply = h.fail(dst, x, wire.ServFail, wire.CodeOther, "the resolver is overloaded")
	} else {
		return dst, func(ctx context.Context) []byte { return h.wait(ctx, x, query) }
	}
	h.record(x, query, reply[len(dst):], 0)
	return reply, nil
}

func (h *Handler) wait(ctx context.Context, x *exchange, query []byte) []byte {
	defer h.inFlight.Add(-1)
	began := time.Now()
	if h.inFlight.Load() > crowd {
		h.starts.pass()
	}
	r, _ := h.answer(x, h.waiting(ctx, began))
	if r.source == observe.FromCache {
		r.source = observe.FromUpstream
	}
	reply := h.reply(make([]byte, 0, 256), x, &r, false) // packed only when asked again
	h.record(x, query, reply, max(time.Since(began), 1))
	return reply
}

// mayRecurse is true for the root's servers even without RD, because `dig +trace` begins by asking so.
func (x *exchange) mayRecurse() bool {
	return x.Flags.Has(wire.RD) || (x.Type == wire.TypeNS && string(x.LowerName()) == string(wire.Root))
}
