package discover

import (
	"cmp"
	"context"
	"crypto/rand"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// parallelLookups bounds the targets of one service that are looked up at once.
const parallelLookups = 16

// source is where a round of lookups gets its records.
type source uint8

const (
	fromCache   source = iota // where they are still fresh
	fromServers               // whatever is cached
)

// survey finds a target's endpoints, and keeps what it found last in case a lookup fails.
type survey struct {
	opts     Options
	resolver *resolver.Resolver
	target   Target

	hosts    []net.SRV
	previous map[hostFamily][]netip.Addr

	mu              sync.Mutex // guards the round in progress
	current         map[hostFamily][]netip.Addr
	endpoints       []Endpoint
	ttl             time.Duration
	failure, denial error
}

type hostFamily struct {
	host   string
	family resolver.Family
}

func newSurvey(r *resolver.Resolver, target Target, opts Options) *survey {
	opts.SubsetKey = cmp.Or(opts.SubsetKey, rand.Text())
	s := &survey{opts: opts, resolver: r, target: target}
	if !target.service {
		s.hosts = []net.SRV{{Target: target.name, Port: target.port}}
	}
	return s
}

// take returns the set and how long it lasts.
func (s *survey) take(ctx context.Context, from source) (Update, time.Duration) {
	s.startRound()
	if s.target.service {
		s.findHosts(ctx, from)
	}
	var running sync.WaitGroup
	slots := make(chan struct{}, parallelLookups)
	for _, host := range s.hosts {
		slots <- struct{}{}
		running.Go(func() {
			s.addHost(ctx, host, from)
			<-slots
		})
	}
	running.Wait()
	if s.endpoints == nil {
		return Update{Err: cmp.Or(s.failure, s.denial)}, s.ttl
	}
	return Update{Endpoints: s.opts.shape(s.endpoints), Err: s.failure}, s.ttl
}

func (s *survey) startRound() {
	s.previous = s.current
	s.current = map[hostFamily][]netip.Addr{}
	s.endpoints = nil
	s.ttl = s.opts.MaxInterval
	s.failure = nil
	s.denial = nil
}

// findHosts looks up the service's targets. If that fails, the last ones stay.
func (s *survey) findHosts(ctx context.Context, from source) {
	if from == fromServers {
		s.refresh(ctx, s.target.name, wire.TypeSRV)
	}
	found, err := s.resolver.LookupSRV(ctx, s.target.name)
	s.note(found.Verdict, err)
	if !failed(err) {
		s.hosts = found.Targets
	}
}

// failed reports whether a lookup gave no answer. That there are no records is an answer.
func failed(err error) bool { return err != nil && !resolver.IsNotFound(err) }

// note takes a lookup's outcome into the round's error and TTL.
func (s *survey) note(v resolver.Verdict, err error) {
	if failed(err) {
		s.failure = err
		s.ttl = min(s.ttl, retryAfter)
		return
	}
	s.denial = cmp.Or(s.denial, err)
	s.ttl = min(s.ttl, v.TTL)
}

func (s *survey) addHost(ctx context.Context, host net.SRV, from source) {
	for _, family := range s.opts.Family.Parts() {
		if from == fromServers {
			s.refresh(ctx, host.Target, addressType(family))
		}
		found, err := s.resolver.LookupAddrs(ctx, host.Target, family)
		added := s.add(host, family, found, err)
		if added > 0 && s.opts.Family != resolver.BothFamilies {
			return
		}
	}
}

func addressType(family resolver.Family) wire.Type {
	if family == resolver.RequireIPv4 {
		return wire.TypeA
	}
	return wire.TypeAAAA
}

func (s *survey) add(host net.SRV, family resolver.Family, found resolver.Addrs, err error) (added int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	key := hostFamily{host.Target, family}
	s.note(found.Verdict, err)
	if failed(err) {
		found.Addrs = s.previous[key]
	}
	s.current[key] = found.Addrs
	for _, addr := range found.Addrs {
		s.endpoints = append(s.endpoints, Endpoint{
			Addr:     netip.AddrPortFrom(addr, host.Port),
			Priority: host.Priority,
			Weight:   host.Weight,
		})
	}
	return len(found.Addrs)
}

// refresh fetches a cached name again, and the name that its aliases end at.
func (s *survey) refresh(ctx context.Context, text string, t wire.Type) {
	name, err := wire.ParseIDN(text)
	if err != nil {
		return
	}
	q := resolver.Query{Question: wire.Question{Name: name, Type: t}, Refresh: true, NoPrefetch: true}
	if _, cached := s.resolver.Cached(q); !cached { // it will be fetched anyway, or is not for the network
		return
	}
	for _, set := range s.resolver.Lookup(ctx, q).Records {
		if set.Type == wire.TypeCNAME {
			q.Name = set.Target()
		}
	}
	if q.Name != name {
		s.resolver.Lookup(ctx, q)
	}
}
