package server

import (
	"net/netip"
	"slices"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

const maxServersPerDelegation = 16

// followDelegation asks the servers that a local referral names. Another view may name others for the same zone,
// and the resolver keeps apart what each has said.
// If they fail, or recursion was not asked for, the client gets the referral.
func (in *answering) followDelegation(q resolver.Query, referral *wire.Message) (result, bool) {
	asIs := fromMessage(referral, observe.FromLocal)
	asIs.answer.Reuse = 0
	if !in.recurse {
		return asIs, true
	}
	servers, ok := in.serversIn(referral)
	if !ok {
		return result{}, false
	}
	q.Delegation = &resolver.Delegation{Zone: referral.Authority[0].Name, Servers: servers}
	r, ok := in.resolve(q)
	if r.answer.Rcode == wire.ServFail {
		asIs.answer.Err = r.answer.Err
		return asIs, true
	}
	r.answer.Reuse = 0 // the servers' addresses may expire sooner
	return r, ok
}

// serversIn takes the referral's glue, or else the addresses of its first server that has any.
// It returns false if they cannot be had without waiting.
func (in *answering) serversIn(referral *wire.Message) (servers []netip.Addr, ok bool) {
	servers = addressesIn(referral.Additional)
	for rdata := range referral.Authority[0].Data.All {
		if servers != nil {
			break
		}
		name, _, _ := wire.ReadName(rdata)
		q := resolver.Query{Question: wire.Question{Name: name, Type: wire.TypeA}}
		if r := in.view.Local.Answer(q.Question, in.subject); r != nil && r.Message != nil {
			servers = addressesIn(r.Message.Answer)
		} else if a, ok := in.ask(q); ok {
			servers = addressesIn(a.Records)
		} else {
			return nil, false
		}
	}
	return servers[:min(len(servers), maxServersPerDelegation)], true
}

func addressesIn(sets []wire.RRset) (addrs []netip.Addr) {
	for i := range sets {
		addrs = slices.AppendSeq(addrs, sets[i].Addresses)
	}
	return addrs
}
