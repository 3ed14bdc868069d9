package upstream

// What a query or a question holds of what is scarce.

import (
	"context"

	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// place is one in a pool. The zero value is none.
type place struct {
	// lender is the pool, if the place was borrowed and so cannot be taken back.
	lender *share.Pool
	hold   *share.Hold
}

// release does nothing the second time.
func (p *place) release() {
	if p.lender != nil {
		p.lender.Return()
	}
	p.hold.Release()
	*p = place{}
}

// claim returns whom a request's work is for.
func (req *Request) claim() share.Claim {
	return share.Claim{Client: req.Client, Zone: req.Zone.Name, Speculative: req.Speculative}
}

// socket is the means to send one query.
type socket struct {
	place place
	// ctx says whom the query is for, and ends when the place is taken back. It is nil for a borrowed one.
	ctx context.Context
}

// socketFor returns false if the query must give way. It is called with h.mu held.
// A race, or a try over TCP after mere silence, is speculation.
func (c *Client) socketFor(h *history, req *Request, a *attempt) (socket, bool) {
	speculative := req.Speculative || a.motive == toRace || (a.motive == afterSilence && a.form.channel == overTCP)
	sockets, overUDP := c.cfg.Shares.Sockets, a.via.Protocol == wire.UDP
	if overUDP && !speculative && sockets.Borrow() {
		return socket{place: place{lender: sockets}}, true
	}
	claim := req.claim()
	claim.Speculative = speculative
	if !overUDP { // the transport has the pool of connections
		return socket{ctx: share.NewContext(h.contextLocked(), claim)}, true
	}
	ctx, cancel := context.WithCancel(h.contextLocked()) // which ends with the history at the latest
	hold, ok := sockets.Take(claim, cancel)
	return socket{place{hold: hold}, ctx}, ok
}

// gaveWayEarly reports whether the query that ended in r lost its socket before the reply was due.
// Afterwards, it is just one more that had none. It is called with h.mu held.
func (h *history) gaveWayEarly(a *attempt, r result) bool {
	return r.outcome == pending && r.took < a.patience && a.socket.ctx != nil && h.ctx.Err() == nil
}

// zoneQueue is the different questions that wait for one zone's servers.
type zoneQueue struct {
	pool  *share.Pool
	users int
}

// queuePlace is a question's place in the queue of its zone.
type queuePlace struct {
	queue *zoneQueue // nil if it needs none
	place place
}

// enqueue is called with o.mu held. Within one client's share, a type that the servers drop gives way to the others.
func (o *openQuestions) enqueue(req *Request, giveWay func()) (queuePlace, bool) {
	q := o.queues[req.Zone.Name]
	if q == nil {
		q = &zoneQueue{pool: o.shares.NewPool(share.ZoneQueue, MaxQuestionsPerZone)}
		o.queues[req.Zone.Name] = q
	}
	p := place{lender: q.pool}
	if borrowed := !req.Speculative && q.pool.Borrow(); !borrowed {
		claim := req.claim()
		claim.Zone = wire.Question{Name: req.Zone.Name, Type: req.Question.Type}
		hold, ok := q.pool.Take(claim, giveWay)
		if !ok {
			return queuePlace{}, false
		}
		p = place{hold: hold}
	}
	q.users++
	return queuePlace{q, p}, true
}

// dequeue is called with o.mu held.
func (o *openQuestions) dequeue(zone wire.Name, p queuePlace) {
	if p.queue == nil {
		return
	}
	p.place.release()
	p.queue.users--
	if p.queue.users == 0 {
		delete(o.queues, zone)
	}
}
