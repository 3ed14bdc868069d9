package upstream

import (
	"cmp"
	"slices"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/infra"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/share"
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
	place   queuePlace
	state   situation

	alarm     alarm
	tracer    tracer
	reporter  reporter
	restraint restraint

	// findings are the lookups of addresses that have ended, under history.mu.
	findings []Finding
	// noticed says, for each attempt in the history, whether its end has been taken in.
	noticed   []bool
	delivered *attempt
	// endEcho is nil unless a forwarder has been asked that forwards to us.
	endEcho func()

	// These explain a failure.
	haltedBy  *Failure
	looping   *Server     // that forwarder
	lookupErr *wire.Error // why a server's address was not found
}

// Ask begins an inquiry. It sends nothing until Next is called, and req must not change from now on.
func (c *Client) Ask(req *Request) *Inquiry {
	in := &Inquiry{
		client:   c,
		req:      req,
		state:    situation{question: c.needsOf(req)},
		alarm:    newAlarm(),
		tracer:   tracer{tell: req.Trace},
		reporter: reporter{known: c.known, req: req},
	}
	servers := req.Directory.Known()
	in.restraint = newRestraint(c.known, req, servers)
	in.history, in.place = c.open.join(in)
	in.enlist(servers)
	return in
}

func (c *Client) needsOf(req *Request) needs {
	n := needs{
		signatures:     req.Signatures,
		minimised:      req.Minimised,
		strict:         req.Zone.strict(),
		hasSubnet:      req.Subnet.IsValid(),
		inOrder:        req.Zone.InOrder,
		expectsDenial:  req.ExpectsDenial,
		hasAlternative: req.HasAlternative,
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
	now := in.client.known.Now()
	in.state.candidates = slices.Grow(in.state.candidates, min(len(servers), MaxAddresses))
	for i := range servers {
		s := &servers[i]
		if len(in.state.candidates) >= MaxAddresses || in.state.candidateFor(s) != nil {
			continue
		}
		in.state.candidates = append(in.state.candidates, candidate{s, in.rate(s, now)})
	}
}

func (in *Inquiry) rate(s *Server, now time.Duration) infra.Rating {
	known, q := in.client.known, in.req.queryTo(s, now)
	r := known.Rate(&q)
	if in.req.Zone.InOrder {
		r.Cost = time.Duration(s.Place) * time.Hour // more than anything that is added to a cost
	}
	if in.req.Zone.Role == reply.Forwarder && known.Loops.LeadsBack(s.Target, now) {
		r.InBackoff = true
	}
	return r
}

// Next returns a usable reply, or why there is none. To be given another, Decline this one.
func (in *Inquiry) Next() (Response, *Failure) {
	for in.req.isWanted() {
		if in.history == nil || in.alarm.displaced.Load() {
			return Response{}, zoneIsBusy(in.req.Zone)
		}
		next, query := in.plan()
		in.tracer.flush()
		switch next.action {
		case deliver:
			return in.deliver(next.reply), nil
		case send:
			in.client.launch(in.history, query, next.until)
		case lookUp:
			in.startLookup(next.motive)
		case lastResort:
			in.takeLastResort()
		case wait, listen:
			// It need not watch the network: whatever it waits for ends with that, and wakes it.
			in.alarm.sleep(earlier(next.until, in.req.Deadline), in.req.Stop, next.orWhen)
		case giveUp:
			return Response{}, in.explain()
		}
	}
	return Response{}, outOfTime(in.req.Zone)
}

func (req *Request) isWanted() bool {
	select {
	case <-req.Stop:
		return false
	default:
		return req.Network.Err() == nil && time.Until(req.Deadline) > 0
	}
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

func (in *Inquiry) explain() *Failure {
	if in.haltedBy != nil {
		return in.haltedBy
	}
	in.history.mu.Lock()
	defer in.history.mu.Unlock()
	failure := noAnswer(in.req.Zone, mostTelling(in.state.attempts), in.looping, in.lookupErr)
	if in.state.question.signatures == Required && slices.ContainsFunc(in.state.attempts, (*attempt).mayMindEDNS) {
		failure.Cause = NoEDNS
	}
	if in.state.question.onceEach {
		failure.Cause = DeadZone // one query to each address is too little to hold against the name
	}
	return failure
}

// Decline says that the last reply was wrong. Its server is not asked again, and comes last for a while.
func (in *Inquiry) Decline() {
	in.reporter.declined(in.delivered)
	in.state.declined = append(in.state.declined, in.delivered)
}

// RequireSignatures says that the zone has turned out to be signed, so replies to queries without DO are no use.
func (in *Inquiry) RequireSignatures() { in.state.question.signatures = Required }

// plan chooses the next step. A query enters the history under the same lock, so that no sharer sends it too.
// The until of a step that sends one is then, if set, until when there is nothing to do but wait for its reply.
func (in *Inquiry) plan() (step, *outgoing) {
	in.state.search.canLookUp = in.req.Directory.CanLookUp()
	in.state.search.hasUnknownServer = in.state.search.canLookUp && in.req.Directory.HasUnknownServer()
	in.history.mu.Lock()
	defer in.history.mu.Unlock()
	in.catchUp()
	in.prepareRace()
	for {
		next := in.state.next()
		if next.action != send {
			return in.withNothingToSend(next), nil
		}
		permit := in.restraint.permit(&in.state)
		if permit.Grant == infra.NotYet || permit.Grant == infra.Never {
			return in.holdBack(permit), nil
		}
		if permit.Grant == infra.OnceEach {
			in.state.question.onceEach = true
		}
		if query := in.record(next); query != nil {
			next.until = in.state.idleUntil()
			return next, query
		}
	}
}

func (in *Inquiry) withNothingToSend(next step) step {
	if next.action != listen && next.action != giveUp {
		return next
	}
	in.reporter.silences(&in.state)
	if again := in.restraint.triedEverything(&in.state, in.req.Zone); !again.IsZero() && next.action == listen {
		next.until = earlier(next.until, again)
	}
	return next
}

// holdBack returns the step of an inquiry that has more to send, and no leave for that. It goes on listening.
func (in *Inquiry) holdBack(permit infra.Permit) step {
	quiet := in.state
	quiet.halted = true
	next := quiet.next()
	if next.action == giveUp && permit.Grant == infra.NotYet {
		next = step{action: wait, until: in.req.Deadline}
	}
	if next.action == giveUp || (permit.Grant == infra.Never && !in.restraint.begun) {
		in.client.cfg.Shares.NoteShed(share.DeadZone, in.req.claim())
		in.haltedBy = spared(in.req.Zone, permit.Cause)
		return step{action: giveUp}
	}
	if permit.Until != 0 {
		next.until = earlier(next.until, in.state.now.Add(permit.Until-in.client.known.Now()))
	}
	next.orWhen = permit.Changed
	return next
}

// halt says that nothing more is sent, and why.
func (in *Inquiry) halt(why *Failure) {
	in.haltedBy = why
	in.state.halted = true
}

// prepareRace takes in what other questions have measured meanwhile. Configured servers are never raced,
// nor is a question that has been short of a socket.
func (in *Inquiry) prepareRace() {
	s, known := &in.state, in.client.known
	if in.req.Zone.Configured() {
		return
	}
	if slices.ContainsFunc(in.history.attempts, (*attempt).wasShed) {
		s.near = 0
		return
	}
	s.near = known.Races.Near()
	if len(s.attempts) == 0 || !s.attempts[0].pending() {
		return
	}
	for i := range s.candidates {
		if c := &s.candidates[i]; c.Expected == 0 && s.triesAt(c.server) == 0 {
			q := in.req.queryTo(c.server, known.Now())
			c.Rating = known.Rate(&q)
		}
	}
}

// catchUp takes in what has happened since the last step. It is called with history.mu held.
func (in *Inquiry) catchUp() {
	in.state.now = time.Now()
	in.state.attempts = in.history.attemptsFor(in.req)
	for _, finding := range in.findings {
		if !finding.Interim {
			in.state.search.inFlight--
		}
		in.enlist(finding.Servers)
		in.lookupErr = cmp.Or(finding.Err, in.lookupErr)
	}
	in.findings = nil
	for i, a := range in.history.attempts {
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
	in.tracer.ended(a)
	if a.result.outcome == firm && in.state.onOffer(a) {
		return
	}
	if c := in.state.candidateFor(a.server); c != nil {
		c.Health = in.client.known.Health(endpoint(a.server.Target), in.client.known.Now())
	}
	if a.wasShed() && a.form.channel == direct && !a.isVoidFor(in.req) {
		in.halt(outOfResources(in.req.Zone, a))
	}
	in.reporter.ended(a)
}

// record adds the query that next calls for to the history. If there is no budget or no socket for that,
// it returns nil, and has changed the situation so that another step follows.
func (in *Inquiry) record(next step) *outgoing {
	if paid := in.req.Budget.spend(in.req.Speculative); !paid {
		in.halt(overBudget(in.req))
		return nil
	}
	a := &attempt{
		sender:        in.req,
		server:        next.to.server,
		form:          next.form,
		motive:        next.motive,
		hasSubnet:     in.req.Subnet.IsValid() && next.form.hasOptions(),
		via:           &next.to.server.Target,
		sent:          in.state.now,
		sentAt:        in.client.known.Now(),
		patience:      next.to.Patience(),
		expected:      next.to.Expected,
		familyInDoubt: next.to.Family == infra.InDoubt,
	}
	in.chooseTransport(a, next.to)
	if in.req.Zone.InOrder {
		a.patience = max(a.patience, hedgeWithin) // its answer is wanted, though the next may be quicker
	}
	socket, ok := in.client.socketFor(in.history, in.req, a)
	if !ok {
		in.doWithoutSocket(a)
		return nil
	}
	a.socket = socket
	in.reporter.sending(a, next.to)
	in.history.inFlight++
	in.history.attempts = append(in.history.attempts, a)
	in.state.attempts = in.history.attemptsFor(in.req)
	if in.req.Zone.Role == reply.Forwarder {
		in.watchForLoop(a)
	}
	return &outgoing{client: in.client, req: in.req, attempt: a, via: a.via, serverCookie: next.to.Health.Cookie}
}

func (in *Inquiry) doWithoutSocket(unsent *attempt) {
	in.req.Budget.refund()
	if unsent.motive == toRace {
		in.state.near = 0
		return
	}
	in.halt(noSocket(in.req.Zone))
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
	u := upgrade{client: in.client, req: in.req, server: a.server, now: a.sentAt}
	if to, ok := u.target(in.state.attempts); ok {
		a.via = new(to)
		a.form = in.state.normalise(c, a.form.over(encrypted))
		a.patience = c.Patience() + handshakePatience
	}
}

func (in *Inquiry) startLookup(why motive) {
	in.reporter.account(why)
	in.state.search.inFlight++
	in.state.search.lastStarted = in.state.now
	in.req.Directory.StartLookup(in.client.known.PreferredAddressType(), func(finding Finding) {
		in.history.mu.Lock()
		defer in.history.mu.Unlock()
		in.findings = append(in.findings, finding)
		in.alarm.ring()
	})
}

func (in *Inquiry) takeLastResort() {
	in.state.search.usedLastResort = true
	in.enlist(in.req.Directory.LastResort())
	if !in.history.zoneResponds() {
		in.req.Directory.NoteZoneSilent()
	}
}

// Close ends the inquiry. Unless the last reply was declined, it counts in its server's favour.
func (in *Inquiry) Close() {
	if in.history == nil {
		return
	}
	in.settle()
	in.restraint.done()
	if in.endEcho != nil {
		in.endEcho()
	}
	in.tracer.flush()
	ranItsCourse := in.delivered != nil || !in.req.Minimised
	if last := in.client.open.leave(in.history, &in.alarm, in.place, ranItsCourse); last {
		in.client.abandon(in.history, in.req)
	}
}

func (in *Inquiry) settle() {
	in.history.mu.Lock()
	defer in.history.mu.Unlock()
	in.catchUp()
	if in.delivered != nil && !slices.Contains(in.state.declined, in.delivered) {
		in.reporter.accepted(&in.state, in.delivered)
	}
	for _, a := range in.state.attempts {
		if a.pending() {
			in.tracer.abandoned(a, in.state.now, in.describePending(a))
		}
	}
}

// describePending blames a server only if its reply is overdue, and we waited until we gave up.
func (in *Inquiry) describePending(a *attempt) string {
	switch {
	case in.delivered != nil:
		return "had not replied yet when another did"
	case in.req.Network.Err() != nil, !a.isLate(in.state.now):
		return "had not replied yet when we stopped waiting"
	}
	return infra.Silence
}
