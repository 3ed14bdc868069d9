package server

import (
	"fmt"
	"sync"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

const (
	maxDelegations     = 64
	maxServersPerChild = 16
)

// children are the resolvers for zones that local zones delegate. Each has a
// cache of its own, so that what one view's data leads to reaches no other.
type children struct {
	mu        sync.Mutex
	resolvers map[string]*resolver.Resolver
}

// followDelegation asks the servers that a local referral names.
// If they fail, or recursion was not asked for, the client gets the referral.
func (in *answering) followDelegation(q resolver.Query, referral *wire.Message) (result, bool) {
	asIs := fromMessage(referral, observe.FromLocal)
	asIs.answer.Reuse = 0
	if !in.recurse {
		return asIs, true
	}
	route, ok := in.routeTo(referral)
	if !ok {
		return result{}, false
	}
	child := in.handler.children.get(route, in.handler.opts.NewChild)
	if child == nil {
		return asIs, true
	}
	a, ok := in.upToLocal(child, q)
	if a.Rcode == wire.ServFail {
		asIs.answer.Err = a.Err
		return asIs, true
	}
	a.Reuse = 0
	return result{answer: a, source: observe.FromCache}, ok
}

// routeTo takes the referral's glue, or else the addresses of its first server that has any.
// It returns false if they cannot be had without waiting.
func (in *answering) routeTo(referral *wire.Message) (route resolver.Route, ok bool) {
	ns := &referral.Authority[0]
	route = resolver.Route{Zone: ns.Name.String(), Insecure: true}
	add := func(sets []wire.RRset) {
		for i := range sets {
			for addr := range sets[i].Addresses {
				if len(route.Servers) < maxServersPerChild {
					route.Servers = append(route.Servers, addr.String())
				}
			}
		}
	}
	add(referral.Additional)
	for rdata := range ns.Data.All {
		name, _, _ := wire.ReadName(rdata)
		if route.Servers != nil {
			break
		}
		q := resolver.Query{Question: wire.Question{Name: name, Type: wire.TypeA}}
		if r := in.view.Local.Answer(q.Question, in.subject); r != nil && r.Message != nil {
			add(r.Message.Answer)
		} else if a, ok := in.ask(in.handler.opts.Resolver, q); ok {
			add(a.Records)
		} else {
			return route, false
		}
	}
	return route, true
}

type newResolver func(resolver.Route) (*resolver.Resolver, error)

// get returns the resolver for a route, or nil if none can be made.
func (c *children) get(route resolver.Route, create newResolver) *resolver.Resolver {
	key := fmt.Sprint(route.Zone, route.Servers)
	c.mu.Lock()
	defer c.mu.Unlock()
	if r := c.resolvers[key]; r != nil {
		return r
	}
	r, err := create(route)
	if err != nil {
		return nil
	}
	for other, old := range c.resolvers {
		if len(c.resolvers) >= maxDelegations {
			delete(c.resolvers, other)
			go old.Close()
		}
	}
	c.resolvers[key] = r
	return r
}

// Close ends the work for delegated zones.
func (h *Handler) Close() {
	h.children.mu.Lock()
	defer h.children.mu.Unlock()
	for _, r := range h.children.resolvers {
		r.Close()
	}
}
