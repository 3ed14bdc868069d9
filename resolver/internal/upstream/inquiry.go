package upstream

import (
	"cmp"
	"slices"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

// MaxAddresses bounds the addresses that one question considers.
const MaxAddresses = 64

// Inquiry is one caller's question to one zone's servers. It carries out what plan.go decides.
// It is for one goroutine, and must be closed.
type Inquiry struct {
	client  *Client
	req     *Request
	history *history // nil if the zone has too many questions
	state   situation

	wake  chan struct{}
	timer *time.Timer
	// findings are the lookups of addresses that have ended, under history.mu.
	findings []Finding
	// noticed says, for each attempt in the history, whether its end has been taken in.
	noticed []bool
	// untold waits for Request.Trace, which must not run under a lock.
	untold []Exchange

	delivered *attempt
	blamed    int // how many attempts' silence has been judged
	obstacles obstacles
}

// Ask begins an inquiry. It sends nothing until Next is called, and req must not change from now on.
func (c *Client) Ask(req *Request) *Inquiry {
	in := &Inquiry{client: c, req: req, wake: make(chan struct{}, 1)}
	in.state.question = c.needsOf(req)
	in.history = c.open.join(in)
	if in.history != nil {
		in.enlist(req.Directory.Known())
	}
	return in
}

func (c *Client) needsOf(req *Request) needs {
	n := needs{
		signatures: req.Signatures,
		minimised:  req.Minimised,
		strict:     req.Zone.strict(),
		hasSubnet:  req.Subnet.IsValid(),
	}
	if !c.cfg.SendCookies && !n.hasSubnet {
		n.lacks |= cache.NoOptions
	}
	if !c.cfg.RandomiseCase || !hasLetters(req.Question.Name) {
		n.lacks |= cache.FoldsCase
	}
	return n
}

func (in *Inquiry) enlist(servers []Server) {
	now := in.client.cfg.Servers.Now()
	in.state.candidates = slices.Grow(in.state.candidates, min(len(servers), MaxAddresses))
	for i := range servers {
		s := &servers[i]
		switch {
		case len(in.state.candidates) >= MaxAddresses || in.state.candidateFor(s) != nil:
		case in.req.Zone.Role == reply.Forwarder && in.client.loops.leadsBack(s.Target, now):
			in.obstacles.looping = s
		default:
			in.state.candidates = append(in.state.candidates, in.client.rate(s, in.req, now))
		}
	}
}

// Next returns a usable reply, or why there is none. To be given another, Decline this one.
func (in *Inquiry) Next() (Response, *Failure) {
	if in.history == nil {
		return Response{}, zoneIsBusy(in.req.Zone)
	}
	for in.req.Network.Err() == nil && time.Until(in.req.Deadline) > 0 {
		next, query := in.plan()
		in.flushTrace()
		switch next.action {
		case deliver:
			return in.deliver(next.reply), nil
		case send:
			in.launch(query)
		case lookUp:
			in.client.distances.account(next.motive)
			in.startLookup()
		case lastResort:
			in.takeLastResort()
		case wait, listen:
			in.sleep(earlier(next.until, in.req.Deadline))
		case giveUp:
			return Response{}, in.explain()
		}
	}
	return Response{}, outOfTime(in.req.Zone)
}

func (in *Inquiry) deliver(a *attempt) Response {
	in.delivered = a
	r := a.result.response
	if a.result.outcome == weak && r.Reply.Denies() {
		in.history.mu.Lock()
		defer in.history.mu.Unlock()
		r.Unconfirmed = in.history.hasPending()
	}
	return r
}

// Decline says that the last reply was wrong. Its server is not asked again, and comes last for a while.
func (in *Inquiry) Decline() {
	in.client.cfg.Servers.ServiceFailed(in.req.service(in.delivered.server), in.delivered.sentAt)
	in.state.declined = append(in.state.declined, in.delivered)
}

// RequireSignatures says that the zone has turned out to be signed, so replies to queries without DO are no use.
func (in *Inquiry) RequireSignatures() { in.state.question.signatures = Required }

// plan chooses the next step. A query enters the history under the same lock, so that no sharer sends it too.
func (in *Inquiry) plan() (step, *outgoing) {
	in.state.search.canLookUp = in.req.Directory.CanLookUp()
	in.state.search.hasUnknownServer = in.state.search.canLookUp && in.req.Directory.HasUnknownServer()
	in.history.mu.Lock()
	defer in.history.mu.Unlock()
	in.catchUp()
	in.prepareRace()
	next := in.state.next()
	switch next.action {
	case send:
		query := in.record(next)
		if query != nil {
			query.aloneUntil = in.state.idleUntil()
		}
		return next, query
	case listen, giveUp:
		in.blameSilence()
	}
	return next, nil
}

// prepareRace takes in what other questions have measured meanwhile. Configured servers are never raced.
func (in *Inquiry) prepareRace() {
	s := &in.state
	if in.req.Zone.Configured() {
		return
	}
	s.near = in.client.distances.nearIfAffordable()
	if len(s.attempts) == 0 || !s.attempts[0].pending() {
		return
	}
	for i, c := range s.candidates {
		if c.expected == 0 && s.triesAt(c.server) == 0 {
			s.candidates[i] = in.client.rate(c.server, in.req, in.client.cfg.Servers.Now())
		}
	}
}

// presumeFar holds until the address replies, so that one question measures it for all.
func (in *Inquiry) presumeFar(c *candidate) {
	in.client.cfg.Servers.Overtaken(endpoint(c.server.Target), c.server.Name, cmp.Or(c.health.RTT, unmeasuredPatience))
}

// catchUp takes in what has happened since the last step. It is called with history.mu held.
func (in *Inquiry) catchUp() {
	in.state.now = time.Now()
	in.state.attempts = in.history.attempts
	for _, finding := range in.findings {
		in.state.search.inFlight--
		in.enlist(finding.Servers)
		in.obstacles.noteLookup(finding.Err)
	}
	in.findings = nil
	for i, a := range in.state.attempts {
		if i == len(in.noticed) {
			in.noticed = append(in.noticed, false)
		}
		if !a.pending() && !in.noticed[i] {
			in.noticed[i] = true
			in.notice(a)
		}
	}
}

func (in *Inquiry) notice(a *attempt) {
	if in.req.Trace != nil {
		in.untold = append(in.untold, Exchange{*a.server, a.via.Protocol, a.sent, a.result.took, a.String()})
	}
	outcome := a.result.outcome
	if outcome == firm && in.state.onOffer(a) {
		return
	}
	if c := in.state.candidateFor(a.server); c != nil {
		c.health = in.client.cfg.Servers.Health(endpoint(a.server.Target), in.client.cfg.Servers.Now())
	}
	if outcome == exhausted && a.form.channel == direct {
		in.state.halted = true
	}
	in.blameRefusal(a)
}

// record adds the query that next calls for to the history. It returns nil if the budget is spent.
func (in *Inquiry) record(next step) *outgoing {
	if !in.req.Budget.spend() {
		in.obstacles.overBudget = true
		in.state.halted = true
		return nil
	}
	a := &attempt{
		server:    next.to.server,
		form:      next.form,
		motive:    next.motive,
		hasSubnet: in.req.Subnet.IsValid() && next.form.hasOptions(),
		via:       &next.to.server.Target,
		sent:      in.state.now,
		sentAt:    in.client.cfg.Servers.Now(),
		patience:  next.to.patience(),
		expected:  next.to.expected,
	}
	in.client.distances.account(a.motive)
	if a.motive == toRace && a.expected == 0 {
		in.presumeFar(next.to)
	}
	in.chooseTransport(a, next.to)
	in.history.attempts = append(in.history.attempts, a)
	in.state.attempts = in.history.attempts
	if in.req.Zone.Role == reply.Forwarder && a.motive == afterSilence {
		in.client.checkForLoop(in.req.Network, in.req.Zone.Name, *a.server)
	}
	return &outgoing{client: in.client, req: in.req, attempt: a, via: a.via, serverCookie: next.to.health.Cookie}
}

func (in *Inquiry) launch(query *outgoing) {
	if query == nil {
		return
	}
	h := in.history
	if err := in.authenticateStrictly(query); err != nil {
		in.client.conclude(h, query.attempt, result{outcome: unreachable, problem: "failed: " + err.Error()})
		return
	}
	if in.client.network != nil && !query.aloneUntil.IsZero() {
		in.try(query)
		return
	}
	ctx := h.context()
	in.client.running.Go(func() { in.client.conclude(h, query.attempt, query.exchange(ctx)) })
}

// try waits for the reply on this goroutine, and starts another only if the reply is late.
func (in *Inquiry) try(query *outgoing) {
	c, h := in.client, in.history
	query.begin()
	raw, rest, err := c.network.Try(*query.via, query.message, earlier(query.aloneUntil, in.req.Deadline))
	if rest == nil {
		c.conclude(h, query.attempt, query.end(in.req.Network, raw, err))
		return
	}
	ctx := h.context()
	c.running.Go(func() {
		raw, err := rest(ctx)
		c.conclude(h, query.attempt, query.end(ctx, raw, err))
	})
}

func (in *Inquiry) startLookup() {
	in.state.search.inFlight++
	in.state.search.lastStarted = in.state.now
	in.req.Directory.StartLookup(in.client.families.preferred(), func(finding Finding) {
		in.history.mu.Lock()
		defer in.history.mu.Unlock()
		in.findings = append(in.findings, finding)
		in.wakeUp()
	})
}

func (in *Inquiry) takeLastResort() {
	in.state.search.usedLastResort = true
	in.enlist(in.req.Directory.LastResort())
	if !in.zoneResponds() {
		in.req.Directory.NoteZoneSilent()
	}
}

func (in *Inquiry) zoneResponds() bool {
	in.history.mu.Lock()
	defer in.history.mu.Unlock()
	return slices.ContainsFunc(in.history.attempts, func(a *attempt) bool {
		return a.result.outcome.replied() && a.result.outcome != refused
	})
}

func (in *Inquiry) wakeUp() {
	select {
	case in.wake <- struct{}{}:
	default:
	}
}

// sleep need not watch the network: whatever it waits for ends with that, and wakes it.
func (in *Inquiry) sleep(until time.Time) {
	if in.timer == nil {
		in.timer = time.AfterFunc(time.Until(until), in.wakeUp)
	} else {
		in.timer.Reset(time.Until(until))
	}
	<-in.wake
	in.timer.Stop()
}

// Close ends the inquiry. Unless the last reply was declined, it counts in its server's favour.
func (in *Inquiry) Close() {
	if in.history == nil {
		return
	}
	in.settle()
	in.flushTrace()
	if last := in.client.open.leave(in.history, in); last {
		in.client.abandon(in.history)
	}
}

func (in *Inquiry) settle() {
	in.history.mu.Lock()
	defer in.history.mu.Unlock()
	in.catchUp()
	if in.delivered != nil && !slices.Contains(in.state.declined, in.delivered) {
		in.creditWinner()
	}
	for _, a := range in.state.attempts {
		if a.pending() && in.req.Trace != nil {
			waited := in.state.now.Sub(a.sent)
			in.untold = append(in.untold, Exchange{*a.server, a.via.Protocol, a.sent, waited, in.describePending(a)})
		}
	}
}

func (in *Inquiry) flushTrace() {
	for _, x := range in.untold {
		in.req.Trace(x)
	}
	in.untold = nil
}

// describePending blames a server only if its reply is overdue, and we waited until we gave up.
func (in *Inquiry) describePending(a *attempt) string {
	switch {
	case in.delivered != nil:
		return "had not replied yet when another did"
	case in.req.Network.Err() != nil, !a.isLate(in.state.now):
		return "had not replied yet when we stopped waiting"
	}
	return silence
}

// chooseTransport applies the attempt's form, after moving a first query to an encrypted transport that
// is known to work.
func (in *Inquiry) chooseTransport(a *attempt, c *candidate) {
	if a.form.channel == overTCP {
		a.via = new(a.server.Target)
		a.via.Protocol = wire.TCP
		a.patience *= 2 // for the handshake
	}
	mayUpgrade := a.motive.isFirst() || a.form.channel == encrypted
	if !mayUpgrade || a.server.Target.Protocol != wire.UDP || in.req.Zone.Role == reply.Forwarder {
		return
	}
	if to, ok := in.encryptedTarget(a); ok {
		a.via = new(to)
		a.form = in.state.normalise(c, a.form.over(encrypted))
		a.patience = c.patience() + handshakePatience
	}
}
