package infra

import (
	"maps"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

const (
	// witnesses is how many different names must fail before their zone is dead. As many search at one time.
	witnesses = 3

	// searchAgainAfter is when a turn is a whole search again, in case the servers are back with other defects.
	// It is also how long trouble is remembered that nobody asks about.
	searchAgainAfter = time.Minute

	maxOutages = 4096
)

// Subject is what an outage is of: a zone's servers, as far as one type goes. Every server can handle type A, so
// only that speaks for the zone as a whole.
type Subject struct {
	Zone      wire.Name
	Type      wire.Type
	Role      reply.Role
	Partition uint64
	// First is a route's first server. It tells the route from the one that replaces it.
	First netip.AddrPort
}

// NewSubject returns the one for a question to a zone. A forwarder may be silent only because one domain's servers
// are, so it is judged for each domain apart. Types that nobody uses count as one.
func NewSubject(zone wire.Name, role reply.Role, q wire.Question) Subject {
	if role == reply.Forwarder && zone.Labels() < 2 {
		zone = q.Name.Suffix(min(q.Name.Labels(), 2))
	}
	return Subject{Zone: zone, Role: role, Type: min(q.Type, wire.TypeHTTPS+1)}
}

func (s Subject) whole() Subject {
	s.Type = wire.TypeA
	return s
}

// Ticket stands for one client's question, with all the lookups that it causes. Only its address matters.
type Ticket struct{ _ byte }

// Asker is one inquiry.
type Asker struct {
	Subject Subject
	Name    wire.Name
	Client  netip.Addr
	Ticket  *Ticket
	Began   time.Duration
}

// Grant is how much an inquiry may send.
type Grant uint8

// Grants.
const (
	// Freely is as much as it takes.
	Freely Grant = iota
	// OnceEach is one query to each address, to test a dead zone.
	OnceEach
	// NotYet is nothing, until Permit.Changed or Permit.Until.
	NotYet
	// Never is nothing: the zone is dead, and it is not this client's turn. That too may change.
	Never
)

// Permit is a grant, and what goes with it.
type Permit struct {
	Grant Grant
	// Changed is closed when it is worth asking again, and Until is the latest time for that, unless zero.
	Changed <-chan struct{}
	Until   time.Duration
	// Cause names a dead zone's servers, and says how they failed.
	Cause *wire.Error
}

// Outages knows the zones whose servers fail, so that what they are sent grows with time and not with demand
// (RFC 9520). While a zone is in doubt, a few questions search for a way to it on behalf of all. Once it is dead, one
// question at a time tests it, and clients take turns at that, so that none can keep a working zone dead for the
// others. It is safe for concurrent use.
type Outages struct {
	count atomic.Int32 // of bySubject, so that nothing is locked while all is well

	mu        sync.Mutex
	bySubject map[Subject]*outage
}

type outage struct {
	lastAsked, lastSuccess time.Duration
	changed                chan struct{}

	// searching and failed are different names, since the last success.
	searching, failed []wire.Name
	death             *death // nil until there are enough
}

// MayBegin is asked before an inquiry's first query.
func (o *Outages) MayBegin(a *Asker, now time.Duration) Permit {
	if o.count.Load() == 0 {
		return Permit{}
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	dead := o.deadFor(a, now)
	if dead == nil {
		return Permit{}
	}
	p := dead.death.askForTurn(a, now)
	p.Changed = dead.changed
	p.Cause = dead.death.cause
	return p
}

// MaySearch is asked before each further query of an inquiry whose first few have come to nothing.
func (o *Outages) MaySearch(a *Asker, now time.Duration) Permit {
	o.mu.Lock()
	defer o.mu.Unlock()
	if dead := o.deadFor(a, now); dead != nil {
		if dead.death.testing == a.Ticket {
			return Permit{Grant: dead.death.grant}
		}
		return Permit{Grant: Never, Changed: dead.changed, Cause: dead.death.cause}
	}
	doubt := o.open(a.Subject, now)
	if doubt.lastSuccess > a.Began || slices.Contains(doubt.searching, a.Name) {
		return Permit{}
	}
	if len(doubt.searching) == witnesses {
		return Permit{Grant: NotYet, Changed: doubt.changed}
	}
	doubt.searching = append(doubt.searching, a.Name)
	return Permit{}
}

// Failed says that an inquiry has failed at every address, by silence or by SERVFAIL.
func (o *Outages) Failed(a *Asker, cause *wire.Error, now time.Duration) {
	o.mu.Lock()
	defer o.mu.Unlock()
	doubt := o.open(a.Subject, now)
	if doubt.death != nil || doubt.lastSuccess > a.Began || slices.Contains(doubt.failed, a.Name) {
		return
	}
	doubt.failed = append(doubt.failed, a.Name)
	if len(doubt.failed) == witnesses {
		doubt.death = &death{cause: cause, lastSearch: now, turns: []turn{{client: a.Client, at: now}}}
		doubt.announce()
	}
}

// DoneSending says that an inquiry sends no more, whatever has come of it. It may be said twice.
func (o *Outages) DoneSending(a *Asker) {
	if o.count.Load() == 0 {
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, subject := range [...]Subject{a.Subject, a.Subject.whole()} {
		if known := o.bySubject[subject]; known != nil {
			known.release(a)
		}
	}
}

// Succeeded takes in any usable reply, however late.
func (o *Outages) Succeeded(s Subject, now time.Duration) {
	if o.count.Load() == 0 {
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, subject := range [...]Subject{s, s.whole()} {
		if known := o.find(subject, now); known != nil {
			known.announce()
			*known = outage{lastAsked: known.lastAsked, lastSuccess: now, changed: known.changed}
		}
	}
}

func (o *Outages) forget() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.drop(func(*outage) bool { return true })
}

// deadFor returns the outage that keeps a from its zone, or nil.
func (o *Outages) deadFor(a *Asker, now time.Duration) *outage {
	for _, subject := range [...]Subject{a.Subject.whole(), a.Subject} {
		if known := o.find(subject, now); known != nil && known.death != nil {
			known.lastAsked = now
			return known
		}
	}
	return nil
}

func (o *Outages) find(s Subject, now time.Duration) *outage {
	known := o.bySubject[s]
	if known == nil || !known.hasLapsed(now) {
		return known
	}
	known.announce()
	delete(o.bySubject, s)
	o.count.Add(-1)
	return nil
}

func (o *Outages) open(s Subject, now time.Duration) *outage {
	known := o.find(s, now)
	if known == nil {
		if len(o.bySubject) == maxOutages {
			o.makeRoom()
		}
		if o.bySubject == nil {
			o.bySubject = map[Subject]*outage{}
		}
		known = &outage{changed: make(chan struct{})}
		o.bySubject[s] = known
		o.count.Add(1)
	}
	known.lastAsked = now
	return known
}

// makeRoom drops about the half that were asked about longest ago.
func (o *Outages) makeRoom() {
	var times []time.Duration
	for _, known := range o.bySubject {
		times = append(times, known.lastAsked)
	}
	slices.Sort(times)
	o.drop(func(known *outage) bool { return known.lastAsked <= times[len(times)/2] })
}

func (o *Outages) drop(doomed func(*outage) bool) {
	maps.DeleteFunc(o.bySubject, func(_ Subject, known *outage) bool {
		if !doomed(known) {
			return false
		}
		known.announce()
		return true
	})
	o.count.Store(int32(len(o.bySubject)))
}

func (o *outage) hasLapsed(now time.Duration) bool { return now-o.lastAsked > searchAgainAfter }

func (o *outage) announce() {
	close(o.changed)
	o.changed = make(chan struct{})
}

func (o *outage) release(a *Asker) {
	if i := slices.Index(o.searching, a.Name); i >= 0 {
		o.searching = slices.Delete(o.searching, i, i+1)
		o.announce()
	}
	d := o.death
	if d == nil {
		return
	}
	if d.next == a.Ticket {
		d.next = nil
	}
	if d.testing == a.Ticket && d.stillSending {
		d.stillSending = false
		o.announce()
	}
}
