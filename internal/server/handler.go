// Package server turns a client's query into a reply, the same way for every transport.
//
// [Handler.HandleDeferring] takes a query through these steps, and stops at the first that has a reply:
//
//  1. Screen: turn away clients that are not allowed or ask too often, and queries that are malformed or unsupported.
//  2. Look for a packed reply, which is one kept in wire form from an earlier query. This must not allocate.
//  3. Answer from local data, the blocklists or the resolver's cache.
//  4. Wait for the resolver to ask the network.
//
// A packed reply suits many clients. Finishing it adds what is one client's own: the ID, flags and EDNS options.
package server

import (
	"hash/maphash"
	"net/netip"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/share"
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
	// Version and Identity answer CHAOS queries, and Identity NSID too. Empty hides them; at most 100 bytes.
	Version, Identity string
	// AnswerNotify, if set, returns the reply to a message that is no ordinary query, or nil to have it turned away.
	AnswerNotify func(message []byte, from netip.Addr) []byte
	// Network may be nil.
	Network Network
	// RateLimit is the queries per second allowed to one client off loopback. Zero is no limit.
	RateLimit int
	// RateExempt are clients without a rate, because each stands for many.
	RateExempt []netip.Prefix
	// Shares is told of the queries that are turned away. Default none.
	Shares *share.Shares
	// CookieSecret keys server cookies.
	CookieSecret [16]byte
	// PreviousCookieSecret, unless zero, keys cookies that are accepted but not given out (RFC 9018 §5).
	PreviousCookieSecret [16]byte
	// IdleTimeout is what clients that ask are told of the listeners' (RFC 7828).
	IdleTimeout time.Duration
	// DNS64 is the prefix of synthesised AAAA records. Zero is off.
	DNS64 netip.Prefix
}

// Handler is a transport.DeferringHandler.
type Handler struct {
	opts    Options
	replies *cache.Replies
	limiter *limiter
	reasons reasons
	// passing has a slot for each question that is with the network's own resolver.
	passing chan struct{}
}

// New returns a handler.
func New(opts Options) *Handler {
	if opts.Shares == nil {
		opts.Shares = share.New(share.Config{})
	}
	return &Handler{
		opts:    opts,
		replies: opts.Resolver.Cache().Replies,
		limiter: newLimiter(opts.RateLimit),
		reasons: reasons{seed: maphash.MakeSeed()},
		passing: make(chan struct{}, maxPassing),
	}
}

// origin is where and when a query arrived.
type origin struct {
	client   netip.Addr
	port     uint16
	local    netip.AddrPort
	protocol wire.Protocol
	lane     uint32
	arrived  time.Time
}

// set goes field by field, because a literal would be built aside and then copied, at a cost to every hit.
func (o *origin) set(req *transport.Request) {
	o.client = req.Client.Addr().WithZone("")
	o.port = req.Client.Port()
	o.local = req.Local
	o.protocol = req.Protocol
	o.lane = req.Lane
	o.arrived = req.Time
}

// exchange is one query and what has been worked out about it.
type exchange struct {
	query  wire.Query
	origin origin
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
	reason *block.Reason // nil unless it was blocked

	failure wire.Error // kept apart from the reply, which tells only clients that use EDNS
}

// Handle implements transport.Handler.
func (h *Handler) Handle(dst []byte, req *transport.Request) ([]byte, transport.Pending) {
	reply, later := h.HandleDeferring(dst, req)
	if later == nil {
		return reply, nil
	}
	return reply, later.Wait
}

// HandleDeferring implements transport.DeferringHandler. It does not allocate for a reply that is already packed.
func (h *Handler) HandleDeferring(dst []byte, req *transport.Request) ([]byte, transport.Deferred) {
	if !wire.IsQuery(req.Query) {
		return dst, nil
	}
	var x exchange
	x.origin.set(req)
	reply, done := h.screen(dst, &x, req.Query)
	if !done {
		reply, done = h.replyFromPacked(dst, &x)
	}
	if !done {
		return h.readAgain(&x, req.Query).reply(dst)
	}
	h.record(&x, req.Query, reply[len(dst):], 0)
	return reply, nil
}

// replyFromPacked returns false if no packed reply is kept for the query.
func (h *Handler) replyFromPacked(dst []byte, x *exchange) ([]byte, bool) {
	var key [maxKeyLen]byte
	h.chooseView(x)
	x.ticket = h.replies.Ticket(x.origin.arrived)
	packed, age, ok := h.replies.Get(dst, h.appendKey(key[:0], x), x.ticket)
	if ok {
		packed, ok = h.readNotes(packed, x)
	}
	if !ok {
		return dst, false
	}
	return h.finish(packed, len(dst), age, x), true
}

// mayRecurse is true for the root's servers even without RD, because `dig +trace` begins by asking so.
func (x *exchange) mayRecurse() bool {
	if x.query.Flags.Has(wire.RD) {
		return true
	}
	return x.query.Type == wire.TypeNS && string(x.query.LowerName()) == string(wire.Root)
}

// client returns whom x's work is charged to. That is never one that a proxy names in an option.
func (x *exchange) client() share.Client {
	return share.Client{Addr: x.origin.client, Unproven: !x.verified && !x.origin.client.IsLoopback()}
}

func (x *exchange) question() wire.Question {
	return wire.Question{Name: wire.Name(x.query.LowerName()), Type: x.query.Type}
}
