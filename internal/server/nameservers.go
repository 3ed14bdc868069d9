package server

import (
	"math"
	"net/netip"
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

const (
	// minZoneLabels leaves out the servers of the root and of top-level domains, which serve good and bad alike.
	minZoneLabels = 2
	// maxZoneLabels is the depth to which servers are asked for. Below it, only cached delegations count.
	maxZoneLabels = 8
	// maxServersPerSet bounds the names taken from one NS set.
	maxServersPerSet = 16
)

// serverFinder is a block.Servers for one answer. It does not rely on the walk that
// made the answer, which may be long past: what the cache lacks, it looks up.
type serverFinder struct {
	handler *Handler
	ask     resolve
	// private is the zone that local data delegates, if the answer came from one. The public DNS has no servers for it.
	private *resolver.Delegation
	// reuse is the seconds for which all that it found holds.
	reuse uint32
	// mustWait says that something could not be had without waiting.
	mustWait bool
}

func (in *answering) newServerFinder(private *resolver.Delegation) *serverFinder {
	return &serverFinder{handler: in.handler, ask: in.ask, private: private, reuse: math.MaxUint32}
}

// Names implements block.Servers.
func (f *serverFinder) Names(name wire.Name) []wire.Name { return serverNames(f.zoneRecords(name)) }

// Addresses implements block.Servers.
func (f *serverFinder) Addresses(name wire.Name) []netip.Addr {
	sets := f.zoneRecords(name)
	for _, server := range serverNames(sets) {
		sets = append(sets, f.lookup(server, wire.TypeA)...)
		sets = append(sets, f.lookup(server, wire.TypeAAAA)...)
	}
	return addressesIn(sets)
}

// zoneRecords returns the NS sets and the glue of the zones that hold name.
func (f *serverFinder) zoneRecords(name wire.Name) (sets []wire.RRset) {
	if f.private != nil && name.Within(f.private.Zone) {
		return nil
	}
	for labels := minZoneLabels; labels <= name.Labels(); labels++ {
		zone := name.Suffix(labels)
		if !f.hasFreshDelegation(zone) && labels <= maxZoneLabels {
			if own := wire.Find(f.lookup(zone, wire.TypeNS), zone, wire.TypeNS); own != nil {
				sets = append(sets, *own)
			}
		}
		sets = f.appendCached(sets, cache.Key{Name: zone, Type: wire.TypeNS, Kind: cache.KindDelegation})
		sets = f.appendCached(sets, cache.Key{Name: zone, Type: wire.TypeNS, Kind: cache.KindChildServers})
	}
	return sets
}

func (f *serverFinder) hasFreshDelegation(zone wire.Name) bool {
	_, ok := f.handler.opts.Resolver.Cache().Fresh(cache.Key{Name: zone, Type: wire.TypeNS, Kind: cache.KindDelegation})
	return ok
}

// appendCached takes an expired delegation too. The answer may have come through
// it, and what a zone says of its own servers is no substitute for what its parent said.
func (f *serverFinder) appendCached(sets []wire.RRset, key cache.Key) []wire.RRset {
	e, ok := f.handler.opts.Resolver.Cache().Get(key)
	switch {
	case !ok:
		return sets
	case !e.Expired():
		f.reuse = min(f.reuse, e.TTL)
	case key.Kind != cache.KindDelegation:
		return sets
	}
	return append(append(sets, e.RRset), e.Extra...)
}

// lookup does not validate, so that a zone cannot hide its servers behind a bad signature.
func (f *serverFinder) lookup(name wire.Name, t wire.Type) []wire.RRset {
	q := resolver.Query{Question: wire.Question{Name: name, Type: t}, CheckingDisabled: true}
	a, ok := f.ask(q)
	f.mustWait = f.mustWait || !ok
	f.reuse = min(f.reuse, a.Reuse)
	return a.Records
}

func serverNames(sets []wire.RRset) (names []wire.Name) {
	for i := range sets {
		if sets[i].Type != wire.TypeNS {
			continue
		}
		limit := len(names) + maxServersPerSet
		for rdata := range sets[i].Data.All {
			if name, _, ok := wire.ReadName(rdata); ok && len(names) < limit && !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}
