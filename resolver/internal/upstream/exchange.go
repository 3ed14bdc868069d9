package upstream

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// SignalLabel goes before a server's name to make the owner of its SVCB records (RFC 9461).
const SignalLabel = "_dns"

// launch sends a query of h. If its sender has nothing else to do for a while, and its socket cannot be
// taken back, the reply is waited for on the sender's goroutine, and another is started only if it is late.
func (c *Client) launch(h *history, query *outgoing, idleUntil time.Time) {
	if err := query.authenticateStrictly(); err != nil {
		c.conclude(h, query.attempt, result{outcome: unreachable, problem: "failed: " + err.Error()})
		return
	}
	if c.network == nil || idleUntil.IsZero() || query.attempt.socket.ctx != nil {
		ctx := query.attempt.socket.ctx
		if ctx == nil {
			ctx = h.context()
		}
		c.running.Go(func() { c.conclude(h, query.attempt, query.exchange(ctx)) })
		return
	}
	query.begin()
	raw, rest, err := c.network.Try(*query.via, query.message, earlier(idleUntil, query.req.Deadline))
	if rest == nil {
		c.conclude(h, query.attempt, query.end(query.req.Network, raw, err))
		return
	}
	ctx := h.context()
	c.running.Go(func() {
		raw, err := rest(ctx)
		c.conclude(h, query.attempt, query.end(ctx, raw, err))
	})
}

// exchange sends the query and waits for as long as ctx lasts. If that ends first, the outcome is still pending.
func (o *outgoing) exchange(ctx context.Context) result {
	o.begin()
	raw, err := o.client.cfg.Exchanger.Exchange(ctx, *o.via, o.message)
	return o.end(ctx, raw, err)
}

func (o *outgoing) begin() {
	o.message = o.pack()
	o.began = time.Now()
}

// end takes in what came back.
func (o *outgoing) end(ctx context.Context, raw []byte, err error) result {
	ended := time.Now()
	var r result
	switch {
	case err == nil:
		o.reportReply(ended.Sub(o.began))
		r = o.read(raw, o.message)
	case ctx.Err() == nil:
		r = o.readError(err)
	}
	if r.outcome == noRoute || r.outcome == exhausted {
		o.req.Budget.refund()
	} else {
		o.client.count(o.via.Protocol, err)
	}
	r.took = ended.Sub(o.attempt.sent)
	return r
}

func (o *outgoing) reportReply(rtt time.Duration) {
	q := o.req.queryOf(o.attempt)
	o.client.known.Replied(&q, rtt)
	if o.attempt.expected == 0 {
		o.client.known.Measured(&q, rtt)
	}
}

// count leaves out an encrypted query that had no reply, since it may never have got past the handshake.
func (c *Client) count(protocol wire.Protocol, err error) {
	if err == nil || !protocol.Encrypted() {
		c.cfg.OnQuery(protocol)
	}
}

// readError holds an error against whoever caused it.
func (o *outgoing) readError(err error) result {
	q := o.req.queryOf(o.attempt)
	r := result{outcome: unreachable, problem: "failed: " + withoutAddresses(err).Error()}
	switch {
	case transport.IsNoRoute(err):
		o.client.known.NoRoute(&q)
		r.outcome = noRoute
		return r
	case transport.IsExhausted(err):
		return result{outcome: exhausted, problem: withoutAddresses(err).Error()}
	case transport.IsProhibited(err):
		r.problem = "is prohibited by a firewall or router on the way (ICMP)"
	}
	o.client.known.Unreachable(&q, r.problem)
	return r
}

// withoutAddresses strips the local addresses that package net puts in its errors.
func withoutAddresses(err error) error {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno
	}
	return err
}

// read first checks that raw is a whole and genuine reply, and then what it says.
func (o *outgoing) read(raw, query []byte) result {
	matches := wire.AnswersOnStream
	if o.via.Protocol == wire.UDP {
		matches = wire.Answers
	}
	if !matches(raw, query) {
		return result{outcome: failed, problem: "sent a reply that does not match the query"}
	}
	echoed := restoreCase(raw, query, o.req.Question.Name)
	if !echoed && o.attempt.form.mixesCase() {
		return result{outcome: miscased, problem: "changed the letter case of the question"}
	}
	m, err := wire.Parse(raw)
	if err != nil {
		return result{outcome: garbled, problem: "sent a malformed reply: " + err.Error()}
	}
	r := o.readMessage(m)
	r.hadEDNS = m.EDNS.Present
	if err := m.EDNS.Options.ExtendedError(); err != nil {
		o.noteExtendedError(&r, err)
	}
	return r
}

// noteExtendedError passes on that of a forwarder, and says that it is the forwarder's (RFC 8914 §3).
func (o *outgoing) noteExtendedError(r *result, err *wire.Error) {
	said := fmt.Sprintf("extended error %d %.100q", err.Code, err.Text)
	if !r.outcome.usable() {
		r.problem += " with " + said
	}
	if o.req.Zone.Role != reply.Forwarder {
		return
	}
	r.response.ForwardersError = wire.Errorf(err.Code, "the forwarder %s gave %s", o.attempt.server, said)
	if err.Code == wire.CodeNetwork { // which from us means that this machine has no network
		r.response.ForwardersError.Code = wire.CodeUnreachable
	}
}

func (o *outgoing) readMessage(m *wire.Message) result {
	cookie, rightCookie := o.serverCookieIn(m)
	if cookie != "" {
		o.client.known.GaveCookie(endpoint(o.attempt.server.Target), cookie)
	}
	scope, rightSubnet := o.scopeOf(m)
	_, hasSubnet := m.EDNS.Options.Get(wire.OptionSubnet)
	overUDP := o.via.Protocol == wire.UDP
	switch {
	case m.Flags.Has(wire.TC) && overUDP:
		return result{outcome: truncated, problem: "truncated its reply"}
	case m.Flags.Has(wire.TC):
		return result{outcome: failed, problem: "truncated its reply on a stream"}
	case m.Rcode == wire.BadCookie, overUDP && !rightCookie:
		return result{outcome: unconvincing, problem: "did not agree on a cookie"}
	case !rightSubnet:
		return result{outcome: unconvincing, problem: "answered for another subnet"}
	case overUDP && !hasSubnet && !rejectsQuery(m) && o.client.open.isCrowded(o.req):
		return result{outcome: unconvincing, problem: "did not echo the subnet"}
	case rejectsQuery(m):
		return result{outcome: rejected, problem: "answered " + m.Rcode.String()}
	case m.Malformed > 0 && !m.EDNS.Present && o.attempt.form.hasEDNS():
		return result{outcome: garbled, problem: "sent a malformed record"}
	}
	return o.classify(m, scope)
}

// rejectsQuery reports whether m objects to how we asked. NOTIMP with an OPT record is about the type instead.
func rejectsQuery(m *wire.Message) bool {
	if m.Rcode == wire.NotImp {
		return !m.EDNS.Present
	}
	return m.Rcode == wire.FormErr || m.Rcode >= wire.BadVers
}

func (o *outgoing) classify(m *wire.Message, scope int) result {
	a, zone := o.attempt, o.req.Zone
	response := Response{
		Server:    *a.server,
		Protocol:  o.via.Protocol,
		Scope:     scope,
		Signals:   o.signalsIn(m.Additional),
		WithoutDO: !a.form.hasEDNS(),
	}
	response.Reply = reply.Classify(m, o.req.Question, zone.Name, zone.Role)
	response.Unconfirmed = response.Reply.Denies() && a.form.mixesCase() && !o.ignoresCase()
	switch {
	case response.Reply.Kind == reply.Lame:
		return result{outcome: refused, problem: response.Reply.Problem}
	case response.Reply.Kind == reply.Failed:
		return result{outcome: failed, problem: response.Reply.Problem}
	case response.Unconfirmed:
		return result{outcome: unconfirmed, response: response}
	case response.Reply.Weak:
		return result{outcome: weak, response: response}
	}
	return result{outcome: firm, response: response}
}

// ignoresCase looks afresh, since the question next to this one may just have shown it.
func (o *outgoing) ignoresCase() bool {
	health := o.client.known.Health(endpoint(o.attempt.server.Target), o.attempt.sentAt)
	return health.RuledOut&cache.FoldsCase != 0
}

// signalsIn lets a server speak for itself, whatever zone its name is in, and for names within its zone.
func (o *outgoing) signalsIn(additional []wire.RRset) (signals []wire.RRset) {
	for _, set := range additional {
		if set.Type != wire.TypeSVCB || len(set.Data) == 0 || set.Name.FirstLabel() != SignalLabel {
			continue
		}
		if name := set.Name.Parent(); name == o.attempt.server.Name || name.Within(o.req.Zone.Name) {
			signals = append(signals, set)
		}
	}
	return signals
}
