package iterate

import (
	"net/netip"
	"sync"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/wire"
)

// AddressRules says which addresses that were learnt from the DNS may be sent queries.
type AddressRules struct{ NoIPv4, NoIPv6, AllowLoopback bool }

func (r AddressRules) allow(addr netip.Addr) bool {
	reserved := addr.Is4() && (addr.As4()[0] == 0 || addr.As4()[0] >= 240)
	switch {
	case addr.Is4In6(), reserved, !r.allowFamily(addr):
		return false
	case addr.IsLoopback():
		return r.AllowLoopback
	}
	return addr.IsGlobalUnicast()
}

func (r AddressRules) allowFamily(addr netip.Addr) bool {
	if addr.Is4() {
		return !r.NoIPv4
	}
	return !r.NoIPv6
}

func (r AddressRules) types() []wire.Type {
	switch {
	case r.NoIPv4:
		return []wire.Type{wire.TypeAAAA}
	case r.NoIPv6:
		return []wire.Type{wire.TypeA}
	}
	return []wire.Type{wire.TypeA, wire.TypeAAAA}
}

// addressLookup is a question about a server's address, and where its answer may come from.
type addressLookup struct {
	wire.Question
	source addressSource
}

func (l addressLookup) chain(rules chain.Rules) chain.Chain {
	return chain.New(&chain.Query{Question: l.Question, Purpose: store.Unchecked}, rules)
}

type addressSource uint8

const (
	// glueWillDo saves a round trip if glue is met on the way. The zone's own word follows, for the cache.
	glueWillDo addressSource = iota
	ownZoneOnly
	// glueOnly is for a name that its own zone has failed to give an address.
	glueOnly
)

// addressResult is what came of an addressLookup.
type addressResult struct {
	chain.Answer
	cause store.Cause
	// viaAlias says that the name is an alias, which takes a lookup each time, even if all its links are cached.
	viaAlias bool
}

// findAddresses looks up a server's addresses. They go unvalidated: a wrong
// one cannot forge signed data, and validating them would need those very servers.
func findAddresses(f Fetcher, lookup addressLookup, rules chain.Rules) (a addressResult) {
	f.serverDepth++
	c := lookup.chain(rules)
	c.Complete(func(step chain.Step) (store.Link, bool) {
		l := findAddressLink(&f, step.Question, lookup.source)
		l = f.OrStale(step, &l)
		a.cause = l.Cause
		a.viaAlias = a.viaAlias || store.IsAlias(&l.Entry)
		return l, true
	})
	a.Answer = c.Answer()
	if a.Rcode != wire.NoError {
		f.job.allowance().missingAddresses.Add(2) // the other family is not asked for
	} else if a.Last(lookup.Type) == nil {
		f.job.allowance().missingAddresses.Add(1)
	}
	return a
}

func findAddressLink(f *Fetcher, q store.Question, source addressSource) store.Link {
	switch source {
	case ownZoneOnly:
		return f.Link(q)
	case glueOnly:
		l, _ := f.Fetch(q.As(store.Glue))
		return l
	}
	l := f.Link(q.As(store.Glue))
	if l.Origin == cache.OriginReferral {
		f.alongside(func() { f.Link(q) })
	}
	return l
}

// addressSearch is how the lookups of addresses for one question to a zone have gone.
type addressSearch struct {
	started int
	// cutShort says that a limit left some addresses not looked up.
	cutShort bool

	// These count the lookups that have ended, on other goroutines.
	mu sync.Mutex
	// kept left something in the cache that saves the next try a lookup, and uncacheable had a TTL of 0.
	kept, uncacheable int
	// ofQuestion failed for reasons that another question might not have.
	ofQuestion int
	shed       int
}

func (s *addressSearch) note(a *addressResult) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if a.cause == store.Shed {
		s.shed++
	}
	if a.cause != store.OfName {
		s.ofQuestion++
	}
	if a.Rcode != wire.ServFail && a.TTL == 0 {
		s.uncacheable++
	} else if a.cause != store.OfQuestion && !a.viaAlias {
		s.kept++
	}
}

// cause returns that of a failure to get a reply from the zone. Say that its 32 servers' names are denied,
// and the search stops at the twelfth. If those denials are cached, the next try goes on from there.
// If they have a TTL of 0, it would only ask the same of their zone again.
func (s *addressSearch) cause() store.Cause {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.shed > 0:
		return store.Shed
	case s.cutShort && s.kept > 0 && s.uncacheable == 0:
		return store.Unfinished
	case s.cutShort || s.ofQuestion > 0:
		return store.OfQuestion
	}
	return store.OfName
}
