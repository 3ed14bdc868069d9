package waiting

import (
	"context"
	"sync"
	"time"

	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// client is one question that waits. It is an iterate.Waiter.
type client struct {
	room  *Room
	ctx   context.Context
	query *chain.Query
	began time.Time

	// These belong to whoever moves the chain on: the caller of Ask at first, and then each lookup that is awaited.
	job      *iterate.Job
	chain    chain.Chain
	try      try
	guessed  bool
	restarts int

	mu sync.Mutex
	// reply is nil once it has been called.
	reply func(chain.Answer)
	// awaited is the latest lookup, which is for step. charged says that this client started it.
	awaited *iterate.Lookup
	step    chain.Step
	charged bool
	// hopeless is the target of an alias, if its servers are those that have just been waited for in vain.
	hopeless wire.Name
	// timer fires when the client can do without that lookup, and when time is up.
	timer        *time.Timer
	stopWatching func() bool
	// seat is its place among those that wait.
	seat *share.Hold
}

// try is which lookup of one step a client is at.
type try uint8

const (
	// firstTry has not waited yet.
	firstTry try = iota
	// forAlias waits for the name's address, in case that is an alias: see mayShareAlias.
	forAlias
	forLink
	// forLinkAgain waits for a second lookup, because the first failed for another question's reasons.
	forLinkAgain
)

// advance adds the links that are cached, until the answer is complete or a link must be waited for.
func (c *client) advance() {
	for {
		step, more := c.chain.Next()
		if !more {
			if again := c.chain.StartAfresh() || c.restart(); !again {
				c.finish()
				return
			}
			continue
		}
		f := c.job.Fetcher()
		if l, ok := f.Recall(step); ok {
			c.add(&l)
			continue
		}
		refusal, refused := c.await(&f, c.nextTry(&f, step))
		if !refused {
			return
		}
		c.add(&refusal)
	}
}

// nextTry returns what to wait for, for a step whose link is not cached.
func (c *client) nextTry(f *iterate.Fetcher, step chain.Step) chain.Step {
	switch {
	case c.try == forLink:
		c.try = forLinkAgain
	case c.try == firstTry && c.mayShareAlias(f, step):
		c.try = forAlias
		step.Type = wire.TypeA
	default:
		c.try = forLink
	}
	return step
}

// mayShareAlias saves two queries in three where a browser asks for A, AAAA and HTTPS at once. An alias holds for
// every type, so in a zone that has given only aliases lately, the other two wait for the lookup of A.
// A trace should show each step in turn, so it neither does this nor guesses.
func (c *client) mayShareAlias(f *iterate.Fetcher, step chain.Step) bool {
	if step.Type != wire.TypeAAAA && step.Type != wire.TypeHTTPS {
		return false
	}
	if step.FirstHand || c.job.Tracer != nil {
		return false
	}
	zone := f.ClosestZone(step.Name)
	if zone.Configured() || zone.Name == step.Name || !c.room.ExpectsAlias(zone.Name) {
		return false
	}
	step.Type = wire.TypeA
	_, knownNotToBe := f.Recall(step)
	return !knownNotToBe
}

// Take goes on with the result of the lookup that was awaited.
func (c *client) Take(l store.Link) {
	c.mu.Lock()
	charged := c.charged
	c.mu.Unlock()
	noAliasAfterAll := c.try == forAlias && (l.Failed() || !store.IsAlias(&l.Entry))
	anothersFailure := c.try == forLink && l.Cause != store.OfName && !charged
	if !noAliasAfterAll && !anothersFailure {
		c.add(&l)
	}
	c.advance()
}

// add takes an expired link in place of one that has failed, and goes on to fetch the rest.
// After a change of network, the question is rather started again.
func (c *client) add(l *store.Link) {
	if l.Failed() && c.job.Network().Err() == nil {
		step, _ := c.chain.Next()
		l = new(new(c.job.Fetcher()).OrStale(step, l))
	}
	c.chain.Add(l)
	c.try = firstTry
	if !c.guessed && c.job.Tracer == nil {
		c.guess(c.chain.LikelySteps(l))
	}
}

// guess shortens the wait for a chain of aliases. A reply often holds several links: all of them, if it is a
// forwarder's. We believe only the first, but the others say what to ask next, so they can be fetched side by side.
// They are speculation, so nothing that they meet can make the client's question fail.
func (c *client) guess(likely []store.Question) {
	if likely == nil {
		return
	}
	c.guessed = true // once is enough, and bounds what a chain of liars can cause
	job := c.job.SetOff(iterate.Guess, c.job.Query)
	if begun := job.Begin(); !begun {
		return
	}
	defer job.Release()
	f := job.Fetcher()
	for _, q := range likely {
		f.Await(chain.Step{Question: q}, nil)
	}
}

// restart begins a question that has failed again, if the network has changed meanwhile.
func (c *client) restart() bool {
	old := c.job
	if c.chain.Answer().Rcode != wire.ServFail || old.Network().Err() == nil || c.restarts == maxRestarts {
		return false
	}
	next := c.room.Walker.NewJob(iterate.ForClient, old.Query)
	if begun := next.Begin(); !begun {
		return false
	}
	c.restarts++
	c.job = next
	c.job.Tracer = old.Tracer
	c.chain = c.job.Chain()
	old.Release()
	return true
}

func (c *client) finish() {
	if reply := c.claimReply(); reply != nil {
		reply(c.room.staleIfFailed(c.query, c.room.markIfStale(c.chain.Answer())))
	}
	c.job.Release()
}
