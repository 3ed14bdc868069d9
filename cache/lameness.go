package cache

import (
	"net/netip"
	"strings"
	"time"

	"github.com/rootward/rootward/wire"
)

// Service is what one address is asked to do: answer for a zone, or for one type in it.
type Service struct {
	Zone wire.Name
	Addr netip.AddrPort
	Type wire.Type // zero for all
}

// ServiceFailed backs off from a service that failed a query sent at the given time.
func (s *Servers) ServiceFailed(service Service, sent time.Duration) {
	service.Zone = wire.Name(strings.Clone(string(service.Zone)))
	now := s.Now()
	s.mu.Lock()
	defer s.mu.Unlock()
	b := s.lame.get(service, now)
	b.fail(sent, now)
	s.lame.set(service, b, heapSize(len(service.Zone)), now)
}

// ServiceWorked clears the backoff of a service, and that of its whole zone.
func (s *Servers) ServiceWorked(service Service) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.lame.len() > 0 {
		s.lame.remove(service)
		s.lame.remove(service.anyType())
	}
}

// ServiceRetryAt returns when the backoff of a service, or that of its whole zone, ends. It is zero if there is none.
func (s *Servers) ServiceRetryAt(service Service) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.lame.len() == 0 {
		return 0
	}
	return max(s.lame.get(service, s.lately).RetryAt, s.lame.get(service.anyType(), s.lately).RetryAt)
}

func (s Service) anyType() Service { return Service{Zone: s.Zone, Addr: s.Addr} }

// NoteLame backs off from addr for this zone only.
//
// Deprecated: Use ServiceFailed.
func (s *Servers) NoteLame(zone wire.Name, addr netip.AddrPort, sent time.Duration) {
	s.ServiceFailed(Service{Zone: zone, Addr: addr}, sent)
}

// NoteServes clears addr's backoff for this zone.
//
// Deprecated: Use ServiceWorked.
func (s *Servers) NoteServes(zone wire.Name, addr netip.AddrPort) {
	s.ServiceWorked(Service{Zone: zone, Addr: addr})
}

// LameUntil returns when addr's backoff for this zone ends, or zero.
//
// Deprecated: Use ServiceRetryAt.
func (s *Servers) LameUntil(zone wire.Name, addr netip.AddrPort) time.Duration {
	return s.ServiceRetryAt(Service{Zone: zone, Addr: addr})
}
