package server

import (
	"context"
	"net/netip"
	"slices"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

const (
	maxLocalAliases = 16
	// localReuse is long, because a change of local data or lists drops every packed reply.
	localReuse = 3600
)

// resolve asks the resolver. It returns false if the answer cannot be had without waiting.
type resolve func(resolver.Query) (resolver.Answer, bool)

// result is an answer from wherever it came.
type result struct {
	answer        resolver.Answer
	additional    []wire.RRset
	authoritative bool
	source        observe.Source
	reason        *block.Reason // nil unless it was blocked
	// dependsOnClient says that a rule for certain clients could have made another answer for them.
	dependsOnClient bool
	// keepsOrder says that its addresses have been drawn by their weights.
	keepsOrder bool
}

// answering is the work on one query that has no packed reply.
type answering struct {
	handler *Handler
	view    *View
	asked   wire.Name
	subject netip.Addr
	reached netip.Addr // our address, as the client used it
	recurse bool
	ask     resolve
	// unfiltered is for our own lookups.
	unfiltered bool
	// varies says that local data could have made another answer for another client.
	varies bool
	// dependsOnClient says the same of a list, for the clients that it singles out.
	dependsOnClient bool
	// decision is the first that blocked a link, or else the last.
	decision block.Decision
}

func (x *exchange) resolverQuery() resolver.Query {
	q := resolver.Query{
		Question:         x.question(),
		CheckingDisabled: x.query.Flags.Has(wire.CD),
		NoPrefetch:       !x.query.Flags.Has(wire.RD),
		Subnet:           x.subnet,
	}
	if !q.Subnet.IsValid() {
		q.Subnet = netip.PrefixFrom(x.origin.client, x.origin.client.BitLen())
	}
	return q
}

func (h *Handler) answer(x *exchange, ask resolve) (result, bool) {
	q := x.resolverQuery()
	if r, ok := answerProof(q.Question, x.origin.client); ok {
		return r, true
	}
	in := answering{
		handler: h,
		view:    &h.opts.Views[x.view],
		asked:   q.Name,
		subject: x.subject,
		reached: x.origin.local.Addr().WithZone(""),
		recurse: x.query.Flags.Has(wire.RD),
		ask:     ask,
	}
	r, ok := in.answer(q)
	in.annotate(&r)
	x.reason = r.reason
	return r, ok
}

func (in *answering) answer(q resolver.Query) (result, bool) {
	if q.Type == wire.TypeANY {
		return in.followAny(q)
	}
	return in.follow(q)
}

// annotate adds to r what the links together have shown.
func (in *answering) annotate(r *result) {
	r.dependsOnClient = in.dependsOnClient
	personal := in.dependsOnClient && in.view.Filter.ListsClient(in.subject)
	if in.varies || personal {
		r.answer.Reuse = 0
	}
	if in.decision.Blocked() { // even if the rule gave an alias, which was then resolved
		r.source = observe.FromBlock
		r.reason = new(in.view.Filter.Reason(in.decision))
	}
}

// follow goes from link to link for as long as local data or a list gives an alias, or one leads to a local name.
func (in *answering) follow(q resolver.Query) (result, bool) {
	var aliases result
	var entrances []entrance
	for range maxLocalAliases + 1 {
		r, ok := in.link(q)
		if !ok {
			aliases.answer.Reuse = 0
			return aliases, aliases.answer.Records != nil && !in.recurse // as an authoritative server gives them
		}
		if r.answer.StoppedAt != "" {
			entrances = append(entrances, entrance{before: aliases, from: q, to: r.answer.StoppedAt})
		}
		aliases = aliases.then(r)
		q.Name = r.nextName(q.Question)
		if q.Name == "" {
			return in.guard(entrances, aliases), true
		}
		if wire.Find(aliases.answer.Records, q.Name, wire.TypeCNAME) != nil {
			break
		}
	}
	const why = "local aliases form a loop, or a chain of more than %d, at %s"
	err := wire.Errorf(wire.CodeOther, why, maxLocalAliases, q.Name)
	return result{answer: resolver.Answer{Rcode: wire.ServFail, Err: err}, source: observe.FromLocal}, true
}

// nextName returns the target of the alias that r ends with, or zero if r is the end of the answer to q.
func (r *result) nextName(q wire.Question) wire.Name {
	if r.source == observe.FromCache { // the resolver has followed all others
		return r.answer.StoppedAt
	}
	alias := wire.Find(r.answer.Records, q.Name, wire.TypeCNAME)
	if alias == nil || q.Type == wire.TypeCNAME || q.Type == wire.TypeANY {
		return ""
	}
	return alias.Target()
}

// then returns the aliases so far, followed by next.
func (r result) then(next result) result {
	if r.answer.Records == nil || next.answer.Rcode == wire.ServFail {
		return next
	}
	next.answer.Records = append(r.answer.Records, next.answer.Records...)
	next.authoritative = r.authoritative
	next.answer.Scope = max(next.answer.Scope, r.answer.Scope)
	if r.source == observe.FromCache { // the proofs of its wildcards
		next.answer.Authority = slices.Concat(next.answer.Authority, r.answer.Authority)
	}
	next.answer.Authentic = false
	if next.answer.Err == nil {
		next.answer.Err = r.answer.Err
	}
	next.answer.Reuse = min(next.answer.Reuse, r.answer.Reuse)
	if r.source == observe.FromCache || next.source == observe.FromCache {
		next.answer.Reuse = 0 // only some of its TTLs count down
	}
	return next
}

func fromMessage(m *wire.Message, source observe.Source) result {
	return result{
		answer:        resolver.Answer{Rcode: m.Rcode, Records: m.Answer, Authority: m.Authority, Reuse: localReuse},
		additional:    m.Additional,
		authoritative: m.Flags.Has(wire.AA),
		source:        source,
	}
}

// link answers for one name: from local data, else a list, else the resolver.
func (in *answering) link(q resolver.Query) (result, bool) {
	if r := in.view.Local.AnswerAt(q.Question, in.subject, in.reached); r != nil {
		in.varies = in.varies || r.Varies
		switch {
		case r.Message == nil: // nothing for this client
		case r.Message.Flags.Has(wire.AA):
			own := fromMessage(r.Message, observe.FromLocal)
			own.answer.Err = r.Err
			own.keepsOrder = r.Varies
			return own, true
		case !in.handler.opts.Resolver.HasRoute(q.Name):
			return in.followDelegation(q, r.Message)
		}
	}
	return in.resolve(q)
}

func (in *answering) resolve(q resolver.Query) (result, bool) {
	if in.unfiltered {
		a, ok := in.withDNS64(q)
		return result{answer: a, source: observe.FromCache}, ok
	}
	return in.filtered(q)
}

// filtered asks the resolver, unless a list blocks the question or its answer.
func (in *answering) filtered(q resolver.Query) (result, bool) {
	request := block.Request{Question: q.Question, Client: in.subject, Rewritten: in.decision.Blocked()}
	request.Private = q.Delegation != nil
	check := in.view.Filter.Check(request)
	decision, blocked := check.BlockedAlready()
	if blocked {
		in.dependsOnClient = in.dependsOnClient || check.DependsOnClient()
		in.note(q.Name, decision)
		return in.blocked(q, decision), true
	}
	a, ok := in.withDNS64(q)
	if !ok {
		return result{}, false
	}
	decision, ok = in.checkAnswer(&check, &q, &a)
	in.dependsOnClient = in.dependsOnClient || check.DependsOnClient()
	in.note(q.Name, decision)
	if !decision.Blocked() {
		return result{answer: a, source: observe.FromCache}, ok
	}
	r := in.blocked(q, decision)
	r.answer.Reuse = a.Reuse
	return r, ok
}

// note takes in the decision on one link.
func (in *answering) note(link wire.Name, v block.Decision) {
	if link != in.asked {
		v = v.ForAlias(link)
	}
	if !in.decision.Blocked() {
		in.decision = v
	}
}

// checkAnswer lets a be reused no longer than the name servers that its decision depends on are known.
func (in *answering) checkAnswer(check *block.Check, q *resolver.Query, a *resolver.Answer) (block.Decision, bool) {
	sets := withoutDNS64(publicPart(a), in.handler.dns64())
	if !check.NeedsServers() {
		return check.Answer(sets, nil), true
	}
	servers := in.newServerFinder(q.Delegation)
	decision := check.Answer(sets, servers)
	a.Reuse = min(a.Reuse, servers.reuse)
	return decision, !servers.mustWait
}

func (in *answering) blocked(q resolver.Query, v block.Decision) result {
	m, err := in.view.Filter.Reply(q.Question, v)
	r := fromMessage(m, observe.FromBlock)
	r.answer.Err = err
	return r
}

// ownAddress is the client that the daemon's own lookups are for.
func ownAddress() netip.Addr { return netip.IPv6Loopback() }

// Addresses looks up a host for the daemon's own use: with the default view's local data, and no list.
func (h *Handler) Addresses(ctx context.Context, name wire.Name) (addrs []netip.Addr, err error) {
	err = wire.Errorf(wire.CodeOther, "%s has no address", name)
	h.await(ctx, func(ask resolve) bool {
		addrs = nil
		in := answering{handler: h, view: h.defaultView(), subject: ownAddress(), recurse: true, ask: ask}
		in.unfiltered = true
		for _, t := range [...]wire.Type{wire.TypeA, wire.TypeAAAA} {
			r, complete := in.follow(resolver.Query{Question: wire.Question{Name: name, Type: t}})
			if !complete {
				return false
			}
			addrs = append(addrs, addressesIn(r.answer.Records)...)
			if r.answer.Rcode == wire.ServFail {
				err = r.answer.Err
			}
		}
		return true
	})
	if addrs != nil {
		return addrs, nil
	}
	return nil, err
}
