package server

import (
	"net/netip"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// AnswerWith answers q as for who, but with no list, and with lookUp in place of the handler's own resolver.
// So lookUp is given only the names that a client's query would send out. isLocal says that local data had the name.
func (h *Handler) AnswerWith(
	q wire.Question, who Asker, lookUp func(resolver.Query) resolver.Answer,
) (a resolver.Answer, isLocal bool, err error) {
	view, client, err := h.viewFor(who)
	if err != nil {
		return a, false, err
	}
	ask := func(q resolver.Query) (resolver.Answer, bool) { return lookUp(q), true }
	in := answering{handler: h, view: view, subject: client, recurse: true, ask: ask, unfiltered: true}
	r, _ := in.follow(resolver.Query{Question: q, Subnet: netip.PrefixFrom(client, client.BitLen())})
	return r.answer, r.authoritative || r.source == observe.FromLocal, nil
}
