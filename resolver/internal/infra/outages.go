package infra

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/wire"
)

const (
	// witnesses is how many different names must fail before their zone is dead. As many search at one time.
	witnesses = 3

	// While those search, a client may put this many more questions to the zone. Each holds a lookup for seconds, and
	// a flood would leave thousands. It may put any number within doubtPatience, in case the zone is only far away.
	maxNewcomers  = 8
	doubtPatience = time.Second
	// maxDoubters bounds the clients whose newcomers are counted apart.
	maxDoubters = 64

	// searchAgainAfter is when a turn is a whole search again, in case the servers are back with other defects.
	// It is also how long trouble is remembered that nobody asks about.
	searchAgainAfter = time.Minute

	maxOutages = 4096
)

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
	// newcomers counts each client's questions since searching was first full.
	newcomers map[taker]int
	// silentSince is when the question that filled it began.
	silentSince time.Duration
	death       *death // nil until enough have failed
	// inVain are the turns of the last death. Those who had them cannot go first again by bringing about another.
	inVain turns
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
		return o.whileInDoubt(a, now)
	}
	waiting := dead.death.next
	p := dead.death.askForTurn(a, now)
	if waiting != nil && waiting != dead.death.next {
		dead.announce()
	}
	p.Changed = dead.changed
	p.Cause = dead.death.cause
	return p
}

func (o *Outages) whileInDoubt(a *Asker, now time.Duration) Permit {
	for _, subject := range a.subjects() {
		if doubt := o.find(subject, now); doubt != nil && len(doubt.searching) == witnesses {
			return doubt.admitNewcomer(takerOf(a), now)
		}
	}
	return Permit{}
}

func (o *outage) admitNewcomer(who taker, now time.Duration) Permit {
	if o.newcomers[who] >= maxNewcomers && now-o.silentSince >= doubtPatience {
		return Permit{Grant: Never, Changed: o.changed}
	}
	if o.newcomers[who] > 0 || len(o.newcomers) < maxDoubters {
		o.newcomers[who]++
	}
	return Permit{Grant: OneQuery}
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
	if len(doubt.searching) == witnesses && doubt.newcomers == nil {
		doubt.newcomers = map[taker]int{}
		doubt.silentSince = a.Began
	}
	return Permit{}
}

// Failed says that an inquiry has failed at every address, by silence or by SERVFAIL.
func (o *Outages) Failed(a *Asker, cause *wire.Error, now time.Duration) {
	o.mu.Lock()
	defer o.mu.Unlock()
	doubt := o.open(a.Subject, now)
	doubt.noteFailure(a, cause, now)
	if doubt.death == nil || a.Subject == a.Subject.whole() {
		return
	}
	if ancestors := o.open(a.Subject.ancestors(), now); ancestors.death == nil {
		ancestors.death = &death{cause: cause, lastSearch: now}
	}
}

// DoneSending says that an inquiry sends no more, whatever has come of it. It may be said twice.
func (o *Outages) DoneSending(a *Asker) {
	if o.count.Load() == 0 {
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, subject := range a.subjects() {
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
	for _, subject := range [...]Subject{s, s.whole(), s.ancestors()} {
		if known := o.find(subject, now); known != nil {
			known.noteSuccess(now)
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
	for _, subject := range a.subjects() {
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

func (o *outage) noteFailure(a *Asker, cause *wire.Error, now time.Duration) {
	if o.death != nil || o.lastSuccess > a.Began || slices.Contains(o.failed, a.Name) {
		return
	}
	o.failed = append(o.failed, a.Name)
	if len(o.failed) == witnesses {
		o.death = &death{cause: cause, lastSearch: now, turns: o.inVain.with(turn{taker: takerOf(a), at: now})}
		o.announce()
	}
}

func (o *outage) noteSuccess(now time.Duration) {
	if d := o.death; d != nil {
		o.inVain = d.turns[:max(len(d.turns)-1, 0)]
	}
	o.lastSuccess = now
	o.searching = nil
	o.newcomers = nil
	o.failed = nil
	o.death = nil
	o.announce()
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
	if d.next == a {
		d.next = nil
	}
	if d.testing == a.Ticket && d.stillSending {
		d.stillSending = false
		o.announce()
	}
}
