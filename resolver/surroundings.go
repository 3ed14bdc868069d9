package resolver

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/wire"
)

// surroundings holds the policy and the network in which new work begins.
type surroundings struct {
	current atomic.Pointer[iterate.Surroundings]

	mu         sync.Mutex
	life       context.Context // the resolver's
	endNetwork context.CancelFunc
}

func newSurroundings(life context.Context, p *policy.Policy) *surroundings {
	network, end := context.WithCancel(life)
	s := &surroundings{life: life, endNetwork: end}
	s.current.Store(&iterate.Surroundings{Policy: p, Network: network})
	return s
}

func (s *surroundings) now() iterate.Surroundings { return *s.current.Load() }

func (s *surroundings) policy() *policy.Policy { return s.current.Load().Policy }

// change installs another policy. Work that has begun keeps the old one, unless the routes differ:
// servers that have lost a zone must be asked no more, and what they have yet to say must not be kept.
func (s *surroundings) change(edit func(*policy.Policy) *policy.Policy) {
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.now()
	next := iterate.Surroundings{Policy: edit(old.Policy), Network: old.Network}
	if next.Policy.RoutesLike(old.Policy) {
		s.current.Store(&next)
		return
	}
	s.restartUnder(next.Policy)
}

// restartWork ends the lookups in progress. The clients that wait for them start again.
func (s *surroundings) restartWork() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.restartUnder(s.policy())
}

// restartUnder is called with s.mu held.
func (s *surroundings) restartUnder(p *policy.Policy) {
	next, endOld := iterate.Surroundings{Policy: p}, s.endNetwork
	next.Network, s.endNetwork = context.WithCancel(s.life)
	s.current.Store(&next)
	endOld()
}

func newPolicy(cfg *Config) (*policy.Policy, error) {
	anchors, err := dnssec.ParseAnchors(cfg.TrustAnchors)
	if err != nil {
		return nil, err
	}
	insecure, err := parseZones(cfg.InsecureZones)
	if err != nil {
		return nil, fmt.Errorf("insecure zone: %w", err)
	}
	tailored, err := parseZones(cfg.SubnetZones)
	if err != nil {
		return nil, fmt.Errorf("client-subnet zone: %w", err)
	}
	whole, err := parseZones(cfg.WholeNameZones)
	if err != nil {
		return nil, fmt.Errorf("zone without minimisation: %w", err)
	}
	routes, err := parseRoutes(cfg.Routes)
	if err != nil {
		return nil, err
	}
	settings := policy.Settings{Anchors: anchors, InsecureZones: insecure, SubnetZones: tailored, Routes: routes}
	settings.WholeNameZones = whole
	return policy.New(settings), nil
}

func parseZones(texts []string) (policy.Zones, error) {
	set := policy.Zones{}
	for _, text := range texts {
		name, err := wire.ParseIDN(text)
		if err != nil {
			return nil, err
		}
		set[name] = true
	}
	return set, nil
}
