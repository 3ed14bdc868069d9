package waiting

// How long a client waits, and what it leaves behind when it stops.

import (
	"context"
	"time"

	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// aliasPatience is how long a question waits for that about the name's address. Servers may drop one type alone.
const aliasPatience = 300 * time.Millisecond

// await has c take the result of the lookup for step. If c must give way, it returns the link that says so.
// A client that has had its reply goes on for the cache, for a while, but only with lookups that nobody else has begun.
func (c *client) await(f *iterate.Fetcher, step chain.Step) (refusal store.Link, refused bool) {
	c.mu.Lock()
	answered := c.reply == nil
	refusal, refused = c.join(f, step)
	c.mu.Unlock()
	if answered && !refused {
		c.leave()
	}
	return refusal, refused
}

// join is called with c.mu held.
func (c *client) join(f *iterate.Fetcher, step chain.Step) (refusal store.Link, refused bool) {
	waits := c.reply != nil
	if !waits && time.Since(c.began) >= iterate.WorkWithin {
		return store.Failure(wire.Errorf(wire.CodeOther, "time ran out"), store.OfQuestion), true
	}
	if waits && !c.takeSeat() {
		return store.Failure(c.tooManyWaiting(), store.Shed), true
	}
	lookup, started := f.Await(step, c)
	if lookup == nil {
		return c.room.Walker.Overloaded(), true
	}
	c.awaited = lookup
	c.step = step
	c.charged = started
	if waits {
		c.keepTime()
	}
	return store.Link{}, false
}

// takeSeat is called with c.mu held. Within one client's share, a question that is repeated gives way to the others.
func (c *client) takeSeat() (seated bool) {
	if c.seat != nil {
		return true
	}
	claim := share.Claim{Client: c.query.Client, Zone: c.query.Name}
	c.seat, seated = c.room.Walker.Shares().Waiting.Take(claim, func() { go c.giveWay() })
	return seated
}

func (c *client) giveWay() {
	c.giveUp(c.room.staleIfFailed(c.query, chain.Failed(wire.Indeterminate, c.tooManyWaiting())))
}

func (c *client) tooManyWaiting() *wire.Error {
	const text = "the resolver is overloaded: %d questions are waiting, and this client has the most of them"
	return wire.Errorf(wire.CodeOther, text, c.room.Walker.Shares().Waiting.Size())
}

// keepTime is called with c.mu held, at each lookup.
func (c *client) keepTime() {
	left := min(time.Until(c.doesWithoutAt()), c.room.Patience()-time.Since(c.began))
	if c.timer != nil {
		c.timer.Reset(left)
		return
	}
	c.timer = time.AfterFunc(left, c.checkTime)
	c.stopWatching = context.AfterFunc(c.ctx, c.abandon)
}

// doesWithoutAt returns when c stops waiting for its lookup, if it has something else to go on with.
// The servers' time counts from when they were first asked, so a client that joins an older lookup waits less.
// A later link has a little time of its own, since its servers may be well though those of an alias are not.
func (c *client) doesWithoutAt() time.Time {
	asked, staleAfter := c.awaited.Began(), c.room.Walker.Store().StaleAfter
	if c.step.Type != c.query.Type {
		return asked.Add(aliasPatience)
	}
	after := asked.Sub(c.began)
	switch {
	case c.step.Name == c.hopeless:
		return asked
	case after < 0:
		return asked.Add(staleAfter)
	}
	return c.began.Add(max(staleAfter, min(after, staleAfter)+staleAfter/4))
}

func (c *client) checkTime() {
	c.mu.Lock()
	awaited, step, early := c.awaited, c.step, time.Until(c.doesWithoutAt())
	c.mu.Unlock()
	late, left := c.room.Walker.WhyLate(awaited, *c.query), c.room.Patience()-time.Since(c.began)
	switch {
	case left <= 0:
		c.endWait(late)
	case early > 0:
		c.checkAgainAfter(awaited, min(early, left))
	default:
		c.checkAgainAfter(awaited, left)
		c.doWithout(awaited, step, late)
	}
}

// doWithout goes on without a lookup that is late: to the client's own type, or with an expired link if there is one.
func (c *client) doWithout(lookup *iterate.Lookup, step chain.Step, late chain.Answer) {
	l := store.Failure(late.Err, store.OfName)
	f := c.room.Walker.NewJob(iterate.Peek, *c.query).Fetcher()
	if step.Type == c.query.Type {
		l.Security = late.Security
		l = f.OrStale(step, &l)
		if l.Failed() {
			return
		}
	}
	if left := c.room.Walker.Leave(lookup, c); !left {
		return
	}
	if store.IsAlias(&l.Entry) && f.HaveSameServers(step.Name, l.Target()) {
		c.mu.Lock()
		c.hopeless = l.Target()
		c.mu.Unlock()
	}
	c.Take(l)
}

func (c *client) endWait(late chain.Answer) {
	a := c.room.staleIfFailed(c.query, late)
	if a.Rcode == wire.ServFail {
		c.room.OnLate()
	}
	c.giveUp(a)
}

// checkAgainAfter leaves the timer alone if c has gone on to another lookup, which has set it.
func (c *client) checkAgainAfter(awaited *iterate.Lookup, d time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.reply != nil && c.awaited == awaited {
		c.timer.Reset(d)
	}
}

func (c *client) abandon() {
	err := wire.Errorf(wire.CodeOther, "the lookup of %s was abandoned: %v", c.query.Name, c.ctx.Err())
	c.giveUp(c.room.staleIfFailed(c.query, chain.Failed(wire.Indeterminate, err)))
}

// giveUp answers the client without waiting any longer.
func (c *client) giveUp(a chain.Answer) {
	if reply := c.claimReply(); reply != nil {
		c.leave()
		reply(a)
	}
}

// leave takes c off the lookup that it waits for, unless that is charged to it. The lookup goes on in either case.
func (c *client) leave() {
	c.mu.Lock()
	left := c.awaited != nil && !c.charged && c.room.Walker.Leave(c.awaited, c)
	c.mu.Unlock()
	if left {
		c.job.Release()
	}
}

// claimReply returns the function that answers the client, to the first who asks, and nil to all others.
func (c *client) claimReply() func(chain.Answer) {
	c.mu.Lock()
	defer c.mu.Unlock()
	reply := c.reply
	c.reply = nil
	c.seat.Release()
	if c.timer != nil {
		c.timer.Stop()
		c.stopWatching()
	}
	return reply
}
