package infra

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

// Silence ends a sentence about a server that has not replied.
const Silence = "did not reply"

// Replied takes in any reply, however late, and whatever it says.
func (s *Servers) Replied(q *Query, rtt time.Duration) {
	s.store.Success(q.Via, q.Server, rtt)
	s.families.of(q.Via).replied(q.Sent + rtt)
	if q.Role == reply.Delegated || q.Zone == wire.Root { // other routes may lead no further than the next room
		s.distance.add(rtt)
	}
}

// Measured takes in the round trip of an address that had none. Only queries that could be raced say what is near.
func (s *Servers) Measured(q *Query, rtt time.Duration) {
	if q.Via.Protocol == wire.UDP && q.Role == reply.Delegated {
		s.Races.add(rtt)
	}
}

// GaveCookie remembers the server cookie to send next.
func (s *Servers) GaveCookie(e cache.Endpoint, cookie string) { s.store.NoteCookie(e, cookie) }

// Served says that the reply was accepted, which clears what was held against the server for its zone.
func (s *Servers) Served(q *Query) { s.store.ServiceWorked(q.service()) }

// AnsweredWrongly puts last a server whose reply was not accepted.
func (s *Servers) AnsweredWrongly(q *Query) { s.store.ServiceFailed(q.service(), q.Sent) }

// Refused puts last a server that said REFUSED, or does not have the zone.
func (s *Servers) Refused(q *Query) {
	if q.Minimised {
		return
	}
	if q.upgraded() && !q.Strict { // port 853 may be another service altogether
		s.Probes.giveUp(q.Via)
		return
	}
	s.store.ServiceFailed(q.service(), q.Sent)
}

// Failed puts last a server that said SERVFAIL or the like. From a forwarder, that is about the name.
func (s *Servers) Failed(q *Query) {
	mayBeAnotherService := q.upgraded() && !q.Strict
	if !q.Minimised && !mayBeAnotherService && q.Role != reply.Forwarder {
		s.store.ServiceFailed(q.service(), q.Sent)
	}
}

// NoRoute says that this machine has no route to the address, which is no fault of the server.
func (s *Servers) NoRoute(q *Query) { s.families.of(q.Via).hasNoRoute(q.Sent) }

// Unreachable backs off after ICMP, or a connection that failed.
func (s *Servers) Unreachable(q *Query, problem string) {
	s.store.Failure(q.Via, q.Server, q.Sent, problem)
}

// Silent puts last an address that has had its time and not replied. A late reply undoes that.
// One that has replied before may only be dropping this type.
func (s *Servers) Silent(q *Query) {
	switch {
	case q.upgraded():
		s.store.Failure(q.Via, q.Server, q.Sent, Silence)
	case q.Type != wire.TypeA && s.store.Health(q.To, q.Sent).LastSuccess != 0:
		s.store.ServiceFailed(q.service(), q.Sent)
	default:
		s.store.Failure(q.To, q.Server, q.Sent, Silence)
	}
}

// SeemsLost reports whether the address has replied to another query since q was sent.
func (s *Servers) SeemsLost(q *Query) bool {
	return s.store.Health(q.Via, q.Sent).LastSuccess > q.Sent
}

// Overtaken says that the address had not replied when another, the winner, did. late says that its reply was overdue.
// If it has never replied, it goes behind the others until it does.
func (s *Servers) Overtaken(q *Query, winner netip.Addr, late bool) {
	now := s.Now()
	neverReplied := s.store.Health(q.To, now).LastSuccess == 0
	if neverReplied {
		s.store.Overtaken(q.To, q.Server, max(now-q.Sent, UnmeasuredPatience))
	}
	seemsDead := neverReplied || late
	if seemsDead && q.To.Addr.Addr().Is4() != winner.Is4() {
		s.families.of(q.To).lost(q, now)
	}
}

// PresumeFar holds until an address that is being raced replies, so that one question measures it for all.
func (s *Servers) PresumeFar(q *Query, r *Rating) {
	s.store.Overtaken(q.To, q.Server, cmp.Or(r.Health.RTT, UnmeasuredPatience))
}
