package local

import (
	"net/netip"
	"slices"

	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// AnswerAt is Answer for a query that was sent to the address reached, which only Discovery has a use for.
func (s Sources) AnswerAt(q wire.Question, client, reached netip.Addr) *Reply {
	if q.Name != discoveryName || !isHintFor(client, reached) {
		return s.Answer(q, client)
	}
	s.List = slices.Clone(s.List)
	for i, source := range s.List {
		if listeners, ok := source.(Discovery); ok {
			s.List[i] = Discovery(func() []transport.Target { return narrowed(listeners(), reached) })
		}
	}
	return s.Answer(q, client)
}

// isHintFor is false if the address is not known, or if a proxy on this machine used it on the client's behalf.
func isHintFor(client, reached netip.Addr) bool {
	if !reached.IsValid() || reached.IsUnspecified() {
		return false
	}
	return client.IsLoopback() || !reached.IsLoopback()
}

// narrowed puts the address that a client has reached in place of the wildcard of its family.
// The other family's wildcard is left out where it would only repeat such a listener, without an address.
func narrowed(listeners []transport.Target, reached netip.Addr) (all []transport.Target) {
	covers := func(l transport.Target) bool {
		return l.Addr.Addr().IsUnspecified() && l.Addr.Addr().Is4() == reached.Is4()
	}
	for _, l := range listeners {
		isTwin := func(other transport.Target) bool {
			return covers(other) && other.Protocol == l.Protocol && other.Addr.Port() == l.Addr.Port()
		}
		if covers(l) {
			l.Addr = netip.AddrPortFrom(reached, l.Addr.Port())
		} else if l.Addr.Addr().IsUnspecified() && slices.ContainsFunc(listeners, isTwin) {
			continue
		}
		all = append(all, l)
	}
	return all
}
