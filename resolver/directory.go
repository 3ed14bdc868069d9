package resolver

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// directory finds the addresses of one zone's servers, for one question. It is an upstream.Directory.
type directory struct {
	task *task
	zone *delegation

	// unresolved are the addresses that could still be looked up, and lookups counts those that have been.
	unresolved []addressLookup
	lookups    int
}

// addressLookup is a question about a server's address, and where its answer may come from.
type addressLookup struct {
	wire.Question
	source addressSource
}

type addressSource uint8

const (
	// glueWillDo saves a round trip if glue is met on the way. The zone's own word follows, for the cache.
	glueWillDo addressSource = iota
	ownZoneOnly
	// glueOnly is for a name that its own zone has failed to give an address.
	glueOnly
)

// Known returns the servers that have glue, or else a cached address. The rest are left to be looked up.
func (dir *directory) Known() []upstream.Server {
	if dir.zone.Configured() {
		return dir.serversOf(dir.zone, ownZoneOnly)
	}
	return dir.serversOf(dir.zone, glueWillDo)
}

func (dir *directory) serversOf(d *delegation, source addressSource) []upstream.Server {
	servers := make([]upstream.Server, 0, len(d.fixed)+len(d.extra))
	for _, fixed := range d.fixed {
		if d.Configured() || dir.task.cfg.mayUseFamily(fixed.Target.Addr.Addr()) {
			servers = append(servers, fixed)
		}
	}
	for _, host := range d.hosts {
		servers = dir.appendNamed(servers, host.Name, source)
	}
	for i := range d.extra {
		servers = dir.appendAddresses(servers, &d.extra[i])
	}
	for _, name := range d.names {
		if !slices.ContainsFunc(servers, func(s upstream.Server) bool { return s.Name == name }) {
			servers = dir.appendNamed(servers, name, source)
		}
	}
	return servers
}

// appendNamed appends a name's cached addresses, and notes those that are not cached as unresolved.
func (dir *directory) appendNamed(servers []upstream.Server, name wire.Name, source addressSource) []upstream.Server {
	before, denied := len(servers), false
	for _, t := range dir.task.cfg.addressTypes() {
		q := ask(name, t, unchecked)
		l, cached := dir.addressTask().recall(q)
		if !cached || isAlias(&l.Entry) {
			dir.postpone(addressLookup{q.Question, source})
			continue
		}
		servers = dir.appendAddresses(servers, &l.RRset)
		denied = len(servers) == before
		if l.Origin == cache.OriginNXDomain {
			break
		}
	}
	if denied {
		return dir.appendGlue(servers, name)
	}
	return servers
}

func (dir *directory) postpone(lookup addressLookup) {
	if !slices.Contains(dir.unresolved, lookup) {
		dir.unresolved = append(dir.unresolved, lookup)
	}
}

// appendGlue appends the addresses that name has in the delegations of the zones above it.
// Expired glue is fetched again.
func (dir *directory) appendGlue(servers []upstream.Server, name wire.Name) []upstream.Server {
	if dir.zone.Configured() {
		return servers
	}
	for zone := range name.Ancestors {
		home, _ := dir.task.cache.Get(delegationKey(zone, cache.KindDelegation))
		for _, t := range dir.task.cfg.addressTypes() {
			switch addresses := wire.Find(home.Extra, name, t); {
			case addresses == nil:
			case home.Expired():
				dir.postpone(addressLookup{wire.Question{Name: name, Type: t}, glueOnly})
			default:
				servers = dir.appendAddresses(servers, addresses)
			}
		}
	}
	return servers
}

func (dir *directory) appendAddresses(servers []upstream.Server, set *wire.RRset) []upstream.Server {
	for addr := range set.Addresses {
		for _, host := range dir.zone.hosts {
			if host.Name == set.Name {
				servers = append(servers, upstream.Server{Name: host.Name, Target: host.Target.WithAddr(addr)})
			}
		}
		if !dir.zone.Configured() && dir.task.cfg.mayAsk(addr) {
			servers = append(servers, upstream.ServerAt(set.Name, addr))
		}
	}
	return servers
}

// LastResort returns the hints for the root. For another zone it returns those in the
// zone's own NS set, and for each name both its real addresses and its glue, which may differ.
func (dir *directory) LastResort() (servers []upstream.Server) {
	d, t := dir.zone, dir.task
	switch {
	case d.Configured() || d == t.res.hints:
		return nil
	case d.Name == wire.Root:
		return dir.serversOf(t.res.hints, ownZoneOnly)
	}
	if own, ok := t.cache.Fresh(delegationKey(d.Name, cache.KindChildServers)); ok {
		servers = dir.serversOf(delegationOf(&own), ownZoneOnly)
	}
	for _, name := range d.names {
		servers = dir.appendNamed(servers, name, ownZoneOnly)
		servers = dir.appendGlue(servers, name)
	}
	if t.serverDepth > 0 {
		dir.dropLookupsInZone()
	}
	return servers
}

// NoteZoneSilent drops the addresses that would have to come from the servers that have just failed.
func (dir *directory) NoteZoneSilent() {
	if !dir.zone.Configured() && dir.zone.Name != wire.Root {
		dir.dropLookupsInZone()
	}
}

func (dir *directory) dropLookupsInZone() {
	dir.unresolved = slices.DeleteFunc(dir.unresolved, func(l addressLookup) bool {
		return l.Name.Within(dir.zone.Name)
	})
}

// CanLookUp is false once a limit is reached. What was found so far is cached, so the client's next try gets further.
func (dir *directory) CanLookUp() bool {
	t := dir.task
	if dir.lookups > 0 {
		dir.unresolved = slices.DeleteFunc(dir.unresolved, dir.isFutile)
	}
	if len(dir.unresolved) == 0 {
		return false
	}
	withinLimits := dir.lookups < maxServerLookups && t.budget.missingAddresses.Load() < 2*maxFruitlessLookups
	if withinLimits && t.serverDepth < maxServerDepth {
		return true
	}
	t.hit(LimitServerLookups)
	if t.serverDepth == 0 && dir.lookups > 0 && !t.budget.forgetful.Load() {
		t.budget.unfinished.Store(true)
	}
	dir.unresolved = nil
	return false
}

// HasUnknownServer looks for a name of which no type of address has been found or asked for.
func (dir *directory) HasUnknownServer() bool {
	return dir.task.serverDepth == 0 && slices.ContainsFunc(dir.unresolved, dir.isOfUnknownServer)
}

func (dir *directory) isOfUnknownServer(lookup addressLookup) bool {
	types := 0
	for _, other := range dir.unresolved {
		if other.Name == lookup.Name && other.source == glueWillDo {
			types++
		}
	}
	return types == len(dir.task.cfg.addressTypes()) && !lookup.Name.Within(dir.zone.Name)
}

// isFutile reports whether the lookup of the name's other address has found no such name, or no server to ask.
func (dir *directory) isFutile(lookup addressLookup) bool {
	other := ask(lookup.Name, wire.TypeA, unchecked)
	if lookup.Type == wire.TypeA {
		other.Type = wire.TypeAAAA
	}
	if l, ok := dir.task.recallStored(other); ok {
		return l.Origin == cache.OriginNXDomain && lookup.source != glueOnly
	}
	_, failedLately := dir.task.recallFailure(other)
	return failedLately && other.Type == wire.TypeA && lookup.source != glueOnly
}

// StartLookup takes an address at random, but of the preferred type and outside the zone if possible.
func (dir *directory) StartLookup(preferred wire.Type, done func(upstream.Finding)) {
	rank := func(l addressLookup) (points int) {
		if !l.Name.Within(dir.zone.Name) {
			points += 2
		}
		if l.Type == preferred {
			points++
		}
		return points
	}
	rand.Shuffle(len(dir.unresolved), func(i, j int) {
		dir.unresolved[i], dir.unresolved[j] = dir.unresolved[j], dir.unresolved[i]
	})
	slices.SortStableFunc(dir.unresolved, func(a, b addressLookup) int { return rank(b) - rank(a) })
	lookup := dir.unresolved[0]
	dir.unresolved = dir.unresolved[1:]
	dir.lookups++
	t := dir.addressTask()
	t.alongside(func() { done(dir.finding(lookup.Name, t.findAddresses(lookup))) })
}

// addressTask returns the task in which to look for the addresses of the zone's servers.
func (dir *directory) addressTask() *task {
	if dir.zone.Configured() {
		return dir.task.forBootstrap()
	}
	return dir.task
}

func (dir *directory) finding(name wire.Name, a Answer) (found upstream.Finding) {
	for _, set := range a.Records {
		set.Name = name // the addresses may be those of an alias's target
		found.Servers = dir.appendAddresses(found.Servers, &set)
	}
	switch {
	case a.Rcode == wire.ServFail && a.Err.Code == wire.CodeNetwork:
		found.Err = a.Err
	case name.Within(dir.zone.Name) && !dir.zone.Configured(): // that is the zone's own failure again
	case a.Rcode == wire.NXDomain:
		found.Err = wire.Errorf(wire.CodeUnreachable, "the name %s does not exist", name)
	case a.Rcode == wire.ServFail:
		found.Err = a.Err
	}
	return found
}

// findAddresses looks up a server's addresses. They go unvalidated: a wrong
// one cannot forge signed data, and validating them would need those very servers.
func (t *task) findAddresses(lookup addressLookup) Answer {
	nested := *t
	nested.serverDepth++
	a, _ := nested.chase(Query{Question: lookup.Question}, unchecked, func(step question) (link, bool) {
		return nested.findAddressLink(step, lookup.source), true
	})
	t.budget.noteAddressLookup(&a)
	return a
}

func (t *task) findAddressLink(q question, source addressSource) link {
	withGlue := q.as(glue)
	switch source {
	case ownZoneOnly:
		return t.lookup(q)
	case glueOnly:
		l, _ := t.fetchMerged(withGlue)
		return l
	}
	l := t.lookup(withGlue)
	if l.Origin == cache.OriginReferral {
		t.alongside(func() { t.lookup(q) })
	}
	return l
}

// CachedTLSA has the records fetched in the background if they are not cached.
func (dir *directory) CachedTLSA(owner wire.Name) (records string, known bool) {
	q := ask(owner, wire.TypeTLSA, dir.task.cfg.purposeOf(Query{}))
	a, cached := dir.task.recallAnswer(Query{Question: q.Question})
	if !cached {
		dir.task.prefetch(q)
	}
	return usableTLSA(&a), cached && a.Rcode != wire.ServFail
}

// FetchTLSA takes records that cannot be had, or cannot be validated, as absent.
func (dir *directory) FetchTLSA(owner wire.Name) (records string, err error) {
	if dir.task.cfg.NoValidation {
		return "", nil
	}
	a := dir.task.answer(Query{Question: wire.Question{Name: owner, Type: wire.TypeTLSA}})
	if a.Security == wire.Bogus {
		return "", fmt.Errorf("its TLSA records are bogus: %w", a.Err)
	}
	return usableTLSA(&a), nil
}

func usableTLSA(a *Answer) string {
	last := len(a.Records) - 1
	if !a.Authentic || last < 0 || a.Records[last].Type != wire.TypeTLSA {
		return ""
	}
	var usable wire.Records
	for rdata := range a.Records[last].Data.All {
		if transport.UsableTLSA(rdata) {
			usable = usable.Add(rdata)
		}
	}
	return string(usable)
}

// mayAsk decides whether an address learnt from the DNS is one to send queries to.
func (cfg *Config) mayAsk(addr netip.Addr) bool {
	reserved := addr.Is4() && (addr.As4()[0] == 0 || addr.As4()[0] >= 240)
	switch {
	case addr.Is4In6(), reserved, !cfg.mayUseFamily(addr):
		return false
	case addr.IsLoopback():
		return cfg.AllowLoopbackServers
	}
	return addr.IsGlobalUnicast()
}

func (cfg *Config) mayUseFamily(addr netip.Addr) bool {
	if addr.Is4() {
		return !cfg.NoIPv4
	}
	return !cfg.NoIPv6
}

func (cfg *Config) addressTypes() []wire.Type {
	switch {
	case cfg.NoIPv4:
		return []wire.Type{wire.TypeAAAA}
	case cfg.NoIPv6:
		return []wire.Type{wire.TypeA}
	}
	return []wire.Type{wire.TypeA, wire.TypeAAAA}
}
