package server

// Public aliases that lead to local names.

import (
	"net/netip"
	"sync/atomic"

	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// localNames tells the resolver which names one client's view answers for itself.
// The resolver may ask from a goroutine that outlives the query.
type localNames struct {
	sources  *local.Sources
	client   netip.Addr
	t        wire.Type
	resolver *resolver.Resolver
	// varies says that another client, or a later one, could have been told otherwise.
	varies atomic.Bool
}

func (n *localNames) has(name wire.Name) bool {
	r := n.sources.Answer(wire.Question{Name: name, Type: n.t}, n.client)
	if r == nil {
		return false
	}
	if r.Varies {
		n.varies.Store(true)
	}
	if r.Message == nil {
		return false
	}
	return r.Message.Flags.Has(wire.AA) || !n.resolver.HasRoute(name) // a route beats a local delegation
}

// upToLocal asks the resolver, which stops at an alias of a local name. What the public DNS
// has for that name is then never asked, and it does not matter if that is slow or broken.
func (in *answering) upToLocal(q resolver.Query) (resolver.Answer, bool) {
	names := localNames{sources: &in.view.Local, client: in.subject, t: q.Type, resolver: in.handler.opts.Resolver}
	q.StopAt = names.has
	a, ok := in.ask(q)
	in.varies = in.varies || names.varies.Load()
	return a, ok
}

// publicPart returns the records that the lists have a say in. Local names come before lists, as targets too.
func publicPart(a *resolver.Answer) []wire.RRset {
	if a.StoppedAt == "" {
		return a.Records
	}
	return a.Records[:len(a.Records)-1]
}

// entrance is where a chain of aliases went from a public name to a local one.
type entrance struct {
	before result // the aliases that led to from
	from   resolver.Query
	to     wire.Name
}

// guard keeps strangers' aliases from getting around rebinding protection.
func (in *answering) guard(entrances []entrance, whole result) result {
	if in.unfiltered {
		return whole
	}
	for _, e := range entrances {
		decision := in.view.Filter.CheckEntrance(e.from.Name, e.to, whole.answer.Records)
		if !decision.Blocked() {
			continue
		}
		in.note(e.from.Name, decision)
		r := in.blocked(e.from, decision)
		r.answer.Reuse = 0
		return e.before.then(r)
	}
	return whole
}
