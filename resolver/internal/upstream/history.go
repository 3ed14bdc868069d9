package upstream

import (
	"context"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/rootward/rootward/resolver/internal/infra"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

const (
	// MaxQuestionsPerZone keeps one slow zone from taking every slot. Forwarders have no such bound.
	MaxQuestionsPerZone = 256

	// lingerFor is how long queries are listened for once nobody needs them, to learn their round-trip times.
	lingerFor = 5 * time.Second
)

// history is the queries sent for one question. Inquiries with the same question
// share it, and each plans as if it had sent them all, so an identical query is in
// flight once (RFC 5452 §5). None of them leads, so none can be stuck behind another.
type history struct {
	key historyKey
	// subject is what a usable reply shows not to be dead.
	subject infra.Subject
	// joinable says that it is in openQuestions.byKey, and is under that lock.
	joinable bool

	mu sync.Mutex
	// ctx is that of the queries with goroutines of their own. It is nil until there is one.
	ctx      context.Context
	cancel   context.CancelFunc
	attempts []*attempt
	inFlight int         // how many of those are still listened for
	sharers  []*alarm    // one for each inquiry
	linger   *time.Timer // set once the last sharer has left queries in flight
}

type historyKey struct {
	question  wire.Question
	subnet    netip.Prefix
	zone      wire.Name
	route     *Zone // tells apart configured servers for one name
	partition uint64
	network   context.Context
}

func keyOf(req *Request) historyKey {
	key := historyKey{question: req.Question, subnet: req.Subnet, zone: req.Zone.Name, network: req.Network}
	key.partition = req.Partition
	if req.Zone.Configured() && req.Partition == 0 { // a partition stands for its private zone's servers
		key.route = req.Zone
	}
	return key
}

// countsForZone leaves out the zone's keys, which the questions that fill its slots are waiting for.
func (k historyKey) countsForZone() bool {
	forwarded := k.route != nil && k.route.Role == reply.Forwarder
	return !forwarded && k.question != wire.Question{Name: k.zone, Type: wire.TypeDNSKEY}
}

func (k historyKey) anySubnet() historyKey {
	k.subnet = netip.Prefix{}
	return k
}

// openQuestions is the histories that may still be joined.
type openQuestions struct {
	shares *share.Shares

	mu     sync.Mutex
	byKey  map[historyKey]*history
	queues map[wire.Name]*zoneQueue
	// subnets counts the histories that differ in their subnet alone, under a key without one.
	subnets map[historyKey]int
}

func newOpenQuestions(shares *share.Shares) openQuestions {
	return openQuestions{
		shares:  shares,
		byKey:   map[historyKey]*history{},
		queues:  map[wire.Name]*zoneQueue{},
		subnets: map[historyKey]int{},
	}
}

// join returns the history that in shares from now on, or nil if its zone has too many. Whoever opens one takes a
// place in the zone's queue. The inquiry's alarm rings whenever a query of the history ends.
func (o *openQuestions) join(in *Inquiry) (*history, queuePlace) {
	key := keyOf(in.req)
	o.mu.Lock()
	defer o.mu.Unlock()
	h := o.byKey[key]
	var place queuePlace
	if h == nil && key.countsForZone() {
		var admitted bool
		place, admitted = o.enqueue(in.req, in.alarm.displace)
		if !admitted {
			return nil, place
		}
	}
	if h == nil {
		h = &history{key: key, subject: in.restraint.asker.Subject, joinable: true}
		o.byKey[key] = h
		o.tally(key, +1)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.sharers = append(h.sharers, &in.alarm)
	return h, place
}

func (o *openQuestions) tally(key historyKey, change int) {
	if key.subnet.IsValid() {
		addTo(o.subnets, key.anySubnet(), change)
	}
}

func addTo(counts map[historyKey]int, key historyKey, change int) {
	if total := counts[key] + change; total == 0 {
		delete(counts, key)
	} else {
		counts[key] = total
	}
}

// isCrowded reports whether req's question is being asked for other subnets too. One
// forged reply without a subnet could then match any of those queries (RFC 7871 §11.2).
func (o *openQuestions) isCrowded(req *Request) bool {
	if !req.Subnet.IsValid() {
		return false
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.subnets[keyOf(req).anySubnet()] > 1
}

// leave reports whether the sharer was the last. A history that has run its
// course is closed to newcomers, who deserve a fresh reply and a fresh try.
func (o *openQuestions) leave(h *history, sharer *alarm, place queuePlace, ranItsCourse bool) (last bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.dequeue(h.key.zone, place)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.sharers = slices.DeleteFunc(h.sharers, func(other *alarm) bool { return other == sharer })
	last = len(h.sharers) == 0
	if h.joinable && (last || ranItsCourse) {
		h.joinable = false
		delete(o.byKey, h.key)
	}
	if last {
		o.tally(h.key, -1)
	}
	return last
}

func (h *history) context() context.Context {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.contextLocked()
}

func (h *history) contextLocked() context.Context {
	if h.ctx == nil {
		h.ctx, h.cancel = context.WithCancel(h.key.network)
	}
	return h.ctx
}

// wakeSharers is called with h.mu held.
func (h *history) wakeSharers() {
	for _, sharer := range h.sharers {
		sharer.ring()
	}
}

// zoneResponds reports whether any server has replied as one of the zone's.
func (h *history) zoneResponds() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.ContainsFunc(h.attempts, func(a *attempt) bool {
		return a.result.outcome.replied() && a.result.outcome != refused
	})
}

// attemptsFor returns those that a sharer plans with. It is called with h.mu held.
func (h *history) attemptsFor(req *Request) []*attempt {
	isVoid := func(a *attempt) bool { return a.isVoidFor(req) }
	if !slices.ContainsFunc(h.attempts, isVoid) {
		return h.attempts
	}
	return slices.DeleteFunc(slices.Clone(h.attempts), isVoid)
}

// hasPending is called with h.mu held.
func (h *history) hasPending() bool { return slices.ContainsFunc(h.attempts, (*attempt).pending) }

// abandon ends a history that nobody shares any more. If queries are in flight it listens a little longer,
// which is speculation on behalf of the last to leave. So their places are exchanged for one of that kind.
func (c *Client) abandon(h *history, last *Request) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.ctx == nil {
		return
	}
	if h.inFlight == 0 {
		h.cancel()
		return
	}
	for _, a := range h.attempts {
		a.socket.place.release()
	}
	claim := last.claim()
	claim.Speculative = true
	hold, ok := c.cfg.Shares.Sockets.TakeN(claim, h.inFlight, h.cancel)
	if !ok {
		h.cancel()
		return
	}
	h.linger = time.AfterFunc(lingerFor, h.cancel)
	context.AfterFunc(h.ctx, func() {
		h.linger.Stop()
		hold.Release()
	})
}

// conclude records the end of an attempt, and what it teaches. One that nobody waits for any more stays pending.
func (c *Client) conclude(h *history, a *attempt, r result) {
	h.mu.Lock()
	defer h.mu.Unlock()
	a.socket.place.release()
	h.inFlight--
	if h.gaveWayEarly(a, r) {
		r.outcome = exhausted
		r.problem = "its socket was needed for other work"
	}
	a.result = r
	c.known.Learn(endpoint(a.server.Target), lessonOf(h.attempts, a))
	if r.outcome.usable() || (r.outcome.replied() && h.subject.Role == reply.Forwarder) {
		c.known.Outages.Succeeded(h.subject, c.known.Now())
	}
	h.wakeSharers()
	if h.linger != nil && h.inFlight == 0 {
		h.cancel()
	}
}
