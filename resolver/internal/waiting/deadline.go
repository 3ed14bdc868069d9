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

// keepTime is called with c.mu held, at each lookup. The servers' time counts from when they were first asked,
// so a client that joins an older lookup need not wait as long for an expired answer.
func (c *client) keepTime() {
	if c.timer == nil {
		c.timer = time.AfterFunc(staleAfter, c.checkTime)
		c.stopWatching = context.AfterFunc(c.ctx, c.abandon)
	}
	if asked := c.awaited.Began(); asked.Before(c.began) {
		c.timer.Reset(staleAfter - time.Since(asked))
	}
}

func (c *client) checkTime() {
	c.mu.Lock()
	awaited := c.awaited
	c.mu.Unlock()
	a := c.room.staleIfFailed(c.query, c.room.Walker.WhyLate(awaited, *c.query))
	if a.Rcode != wire.ServFail {
		c.giveUp(a)
		return
	}
	if left := ReplyWithin - time.Since(c.began); left > 0 {
		c.checkAgainAfter(left)
		return
	}
	c.room.OnLate()
	c.giveUp(a)
}

func (c *client) checkAgainAfter(d time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.reply != nil {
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
