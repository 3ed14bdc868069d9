package iterate

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// directory finds the addresses of one zone's servers, for one question. It is an upstream.Directory.
type directory struct {
	fetcher *Fetcher
	zone    *delegation
	// unresolved are the addresses that could still be looked up.
	unresolved []addressLookup
	search     addressSearch
}

func (dir *directory) rules() AddressRules { return dir.fetcher.walker.cfg.Addresses }

// Known returns the servers that have glue, or else a cached address. The rest are left to be looked up.
func (dir *directory) Known() []upstream.Server {
	if dir.zone.Configured() {
		return dir.serversOf(dir.zone, ownZoneOnly)
	}
	return dir.serversOf(dir.zone, glueWillDo)
}

func (dir *directory) serversOf(d *delegation, source addressSource) []upstream.Server {
	servers := make([]upstream.Server, 0, len(d.fixed)+len(d.entry.Extra))
	for _, fixed := range d.fixed {
		if d.Configured() || dir.rules().allowFamily(fixed.Target.Addr.Addr()) {
			servers = append(servers, fixed)
		}
	}
	for _, host := range d.hosts {
		servers = dir.appendNamed(servers, host.Name, source)
	}
	for i := range d.entry.Extra {
		servers = dir.appendAddresses(servers, &d.entry.Extra[i])
	}
	for _, name := range d.names {
		if !slices.ContainsFunc(servers, func(s upstream.Server) bool { return s.Name == name }) {
			servers = dir.appendNamed(servers, name, source)
		}
	}
	return servers
}

// appendNamed appends a name's cached addresses, and notes those that are not cached as unresolved.
// A failure that is this question's alone counts as not cached, so that the search learns its cause.
func (dir *directory) appendNamed(servers []upstream.Server, name wire.Name, source addressSource) []upstream.Server {
	before, denied := len(servers), false
	for _, t := range dir.rules().types() {
		q := store.Ask(name, t, store.Unchecked)
		l, cached := dir.recallAddresses(q)
		if !cached || store.IsAlias(&l.Entry) || l.Cause != store.OfName {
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

// recallAddresses passes over the cache for a name that is answered on this machine.
func (dir *directory) recallAddresses(q store.Question) (store.Link, bool) {
	if dir.chainRules().OwnReply(q.Question) != nil {
		return store.Link{}, false
	}
	f := dir.addressFetcher()
	l, cached := f.recall(q)
	return f.view.OrStale(q, &l), cached
}

// chainRules lets local records name the servers of a route, but not those of a stranger's zone.
func (dir *directory) chainRules() chain.Rules {
	rules := dir.fetcher.chainRules()
	if dir.zone.Configured() {
		rules.Local = dir.fetcher.walker.cfg.LocalHosts
	}
	return rules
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
		home, _ := dir.fetcher.view.Zones().Delegation(zone)
		for _, t := range dir.rules().types() {
			addresses := wire.Find(home.Extra, name, t)
			if addresses == nil {
				continue
			}
			if home.Expired() {
				dir.postpone(addressLookup{wire.Question{Name: name, Type: t}, glueOnly})
			} else {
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
				host.Target = host.Target.WithAddr(addr)
				servers = append(servers, host)
			}
		}
		if !dir.zone.Configured() && dir.rules().allow(addr) {
			server := upstream.ServerAt(set.Name, addr)
			server.Target.Link = dir.link()
			servers = append(servers, server)
		}
	}
	return servers
}

// link returns that of the stub that the zone lies below, if any. Its servers' addresses may be private ones too.
func (dir *directory) link() string {
	route := dir.fetcher.view.Policy.Route(dir.zone.Name)
	if route == nil || route.Role != reply.Stub {
		return ""
	}
	return route.Link
}

// LastResort returns the hints for the root. For another zone it returns those in the
// zone's own NS set, and for each name both its real addresses and its glue, which may differ.
func (dir *directory) LastResort() (servers []upstream.Server) {
	d, f := dir.zone, dir.fetcher
	if d.Name == wire.Root && !d.Configured() {
		return dir.serversOf(f.walker.hints, ownZoneOnly)
	}
	if d.Configured() {
		return nil
	}
	if own, ok := f.view.Zones().ChildServers(d.Name); ok {
		servers = dir.serversOf(delegationOf(f, &own), ownZoneOnly)
	}
	for _, name := range d.names {
		servers = dir.appendNamed(servers, name, ownZoneOnly)
		servers = dir.appendGlue(servers, name)
	}
	if f.serverDepth > 0 {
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

// CanLookUp is false once a limit is reached.
func (dir *directory) CanLookUp() bool {
	f := dir.fetcher
	if dir.search.started > 0 {
		dir.unresolved = slices.DeleteFunc(dir.unresolved, dir.isFutile)
	}
	if len(dir.unresolved) == 0 {
		return false
	}
	fruitless := f.job.allowance().missingAddresses.Load() / 2 // a name has two sets of addresses
	if dir.search.started < maxServerLookups && fruitless < maxFruitlessLookups && f.serverDepth < maxServerDepth {
		return true
	}
	f.view.Store.Counters.Limits.ServerLookups.Add(1)
	dir.search.cutShort = true
	dir.unresolved = nil
	return false
}

// HasUnknownServer looks for a name of which no type of address has been found or asked for.
func (dir *directory) HasUnknownServer() bool {
	return dir.fetcher.serverDepth == 0 && slices.ContainsFunc(dir.unresolved, dir.isOfUnknownServer)
}

func (dir *directory) isOfUnknownServer(lookup addressLookup) bool {
	types := 0
	for _, other := range dir.unresolved {
		if other.Name == lookup.Name && other.source == glueWillDo {
			types++
		}
	}
	return types == len(dir.rules().types()) && !lookup.Name.Within(dir.zone.Name)
}

// isFutile reports whether the lookup of the name's other address has found no such name, or no server to ask.
func (dir *directory) isFutile(lookup addressLookup) bool {
	if lookup.source == glueOnly {
		return false
	}
	other := store.Ask(lookup.Name, wire.TypeA, store.Unchecked)
	if lookup.Type == wire.TypeA {
		other.Type = wire.TypeAAAA
	}
	if l, ok := dir.fetcher.view.Stored(other); ok {
		return l.Origin == cache.OriginNXDomain
	}
	_, failedLately := dir.fetcher.view.Failure(other)
	return failedLately && other.Type == wire.TypeA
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
	dir.search.started++
	f, rules := dir.addressFetcher(), dir.chainRules()
	rules.Policy = f.view.Policy
	f.alongside(func() {
		late := time.AfterFunc(f.view.Store.StaleAfter, func() { done(dir.expiredFinding(f, lookup, rules)) })
		a := findAddresses(*f, lookup, rules)
		late.Stop()
		dir.search.note(&a)
		done(dir.finding(lookup.Name, &a.Answer))
	})
}

// expiredFinding has the addresses that a server had, for when its name's zone is slow to say what it has now.
func (dir *directory) expiredFinding(f *Fetcher, lookup addressLookup, rules chain.Rules) upstream.Finding {
	found := upstream.Finding{Interim: true}
	if c := lookup.chain(rules); f.view.Store.MaxStale > 0 && c.Complete(f.Latest) {
		found.Servers = dir.finding(lookup.Name, new(c.Answer())).Servers
	}
	return found
}

// addressFetcher returns the one with which to look for the addresses of the zone's servers.
func (dir *directory) addressFetcher() *Fetcher {
	if dir.zone.Configured() {
		return dir.fetcher.ForBootstrap()
	}
	return dir.fetcher
}

func (dir *directory) finding(name wire.Name, a *chain.Answer) (found upstream.Finding) {
	for _, set := range a.Records {
		set.Name = name // the addresses may be those of an alias's target
		found.Servers = dir.appendAddresses(found.Servers, &set)
	}
	isZonesOwnFailure := name.Within(dir.zone.Name) && !dir.zone.Configured()
	if a.Rcode == wire.ServFail && (a.Err.Code == wire.CodeNetwork || !isZonesOwnFailure) {
		found.Err = a.Err
	}
	if a.Rcode == wire.NXDomain && !isZonesOwnFailure {
		found.Err = wire.Errorf(wire.CodeUnreachable, "the name %s does not exist", name)
	}
	return found
}

func (dir *directory) tlsaQuery(owner wire.Name) chain.Query {
	q := wire.Question{Name: owner, Type: wire.TypeTLSA}
	return chain.Query{Question: q, Purpose: dir.fetcher.view.Store.UsualPurpose()}
}

// CachedTLSA says that the records are due if they are not cached, since no query will wait for them.
func (dir *directory) CachedTLSA(owner wire.Name) (records string, known bool) {
	q := dir.tlsaQuery(owner)
	a, cached := dir.fetcher.CachedAnswer(&q)
	if !cached {
		key := cache.Key{Name: q.Name, Type: q.Type}
		dir.fetcher.tellUse(Use{Question: store.Ask(q.Name, q.Type, q.Purpose), Key: key, Due: true})
	}
	return usableTLSA(&a), cached && a.Rcode != wire.ServFail
}

// FetchTLSA takes records that cannot be had, or cannot be validated, as absent.
func (dir *directory) FetchTLSA(owner wire.Name) (records string, err error) {
	server := owner.Parent().Parent() // past the port and the protocol
	if dir.fetcher.view.Store.NoValidation || dir.fetcher.walker.IsLocalHost(server) {
		return "", nil
	}
	a := dir.fetcher.Answer(dir.tlsaQuery(owner))
	if a.Security == wire.Bogus {
		return "", fmt.Errorf("its TLSA records are bogus: %w", a.Err)
	}
	return usableTLSA(&a), nil
}

func usableTLSA(a *chain.Answer) string {
	set := a.Last(wire.TypeTLSA)
	if !a.Authentic || set == nil {
		return ""
	}
	var usable wire.Records
	for rdata := range set.Data.All {
		if transport.UsableTLSA(rdata) {
			usable = usable.Add(rdata)
		}
	}
	return string(usable)
}
