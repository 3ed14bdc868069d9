package upstream

import (
	"slices"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/infra"
)

const (
	// hedgeWithin is the longest that a query has to itself while there is another address to ask.
	hedgeWithin = 750 * time.Millisecond
	// After this many are late, the others follow at a quicker pace.
	lateBeforeHurry = 4
	hurriedHedge    = 125 * time.Millisecond
	// lookupPatience is how long a server's address may take before another is looked up as well.
	lookupPatience = 400 * time.Millisecond
	// listenFor is how long after a question's first query a reply is still waited for.
	listenFor = 10 * time.Second
	// listenForTurn is the same for a test of a dead zone. Whoever asks for that name meanwhile waits for the
	// test, so it must end in time for the next.
	listenForTurn = 4 * time.Second

	// listenForAlternative leaves the client time for a walk from the root.
	listenForAlternative = 1500 * time.Millisecond

	// A minimised question gives up early, so that there is time left for the whole name.
	maxMinimisedQueries = 3
	listenForMinimised  = time.Second
	maxMinimisedWait    = 4 * time.Second // even for a server that is known to be slow
	// doubtDenialFor is how long a denial that may be wrong waits for a server that has no bad record.
	doubtDenialFor = 3 * time.Second

	maxQueriesPerAddress = 8
	// maxAfterSilence bounds what is repeated to a dead zone. After that, each address gets only the plainest query.
	maxAfterSilence = 20
)

// situation is all that the next step depends on.
type situation struct {
	now        time.Time
	question   needs
	candidates []candidate
	// attempts is the question's history, oldest first.
	attempts []*attempt
	// declined are the replies that the caller has had and could not accept.
	declined []*attempt
	search   search
	// near is the round trip that is not worth trying to better. It is zero if the question is not to be raced.
	near time.Duration
	// halted says that nothing more may be sent.
	halted bool
}

// candidate is a server, and what was remembered about it when the question met it.
type candidate struct {
	server *Server
	infra.Rating
}

// needs is what the question asks of its queries.
type needs struct {
	signatures Signatures
	minimised  bool
	// These are as in Zone and Request.
	inOrder, expectsDenial, hasAlternative bool
	// onceEach asks no address again, unless its reply says how to.
	onceEach bool
	// strict allows only encrypted queries.
	strict bool
	// lacks are the features that no query of this question has: options if there are none to send, and so on.
	lacks     cache.Quirks
	hasSubnet bool
}

// search is the state of the search for more addresses.
type search struct {
	canLookUp bool
	// hasUnknownServer says that one of those lookups is for a server with no address so far.
	hasUnknownServer bool
	inFlight         int
	lastStarted      time.Time
	usedLastResort   bool
}

type action uint8

const (
	giveUp     action = iota
	deliver           // hand step.reply to the caller
	send              // a query in step.form to step.to
	lookUp            // another server's address
	lastResort        // ask the directory for its last servers
	wait              // until step.until, or until something happens
	listen            // the same, when everything has been tried
)

// step is what to do next.
type step struct {
	action action
	reply  *attempt
	to     *candidate
	form   form
	motive motive
	until  time.Time
	// orWhen, unless nil, ends a wait too.
	orWhen <-chan struct{}
}

// next chooses the next step. It is the whole policy of one question, and changes nothing.
func (s *situation) next() step {
	if a := s.firmReply(); a != nil {
		return step{action: deliver, reply: a}
	}
	if !s.halted {
		if next, ok := s.followUp(); ok {
			return next
		}
		if next, ok := s.tryMore(); ok {
			return next
		}
	}
	if until := s.listenUntil(); s.now.Before(until) {
		return step{action: listen, until: until}
	}
	if a := s.fallback(); a != nil {
		return step{action: deliver, reply: a}
	}
	return step{action: giveUp}
}

// idleUntil is until when nothing but the reply to the only query can call for another step. It may be zero.
func (s *situation) idleUntil() time.Time {
	if len(s.attempts) != 1 || s.search.inFlight > 0 {
		return time.Time{}
	}
	next := s.next()
	if next.action != wait {
		return time.Time{}
	}
	return earlier(next.until, s.now.Add(hedgeWithin)) // which bounds how late a change of network is noticed
}

// firmReply returns a reply that need not wait for a better one, or nil.
func (s *situation) firmReply() *attempt {
	for _, a := range s.attempts {
		if s.onOffer(a) && (a.result.outcome == firm || s.question.minimised) {
			return a
		}
	}
	return nil
}

// fallback returns the best of the other usable replies, or nil. Records are better than a denial.
func (s *situation) fallback() (best *attempt) {
	rank := func(a *attempt) int {
		if !a.result.response.Reply.Denies() {
			return int(firm)
		}
		return int(a.result.outcome)
	}
	for _, a := range s.attempts {
		if s.onOffer(a) && (best == nil || rank(a) > rank(best)) {
			best = a
		}
	}
	return best
}

// onOffer reports whether a ended in a reply that the caller may be given.
func (s *situation) onOffer(a *attempt) bool {
	return s.counts(a) && !s.hasDeclined(a.server)
}

// counts is true of a usable reply, unless it was not asked for the signatures that are required.
func (s *situation) counts(a *attempt) bool {
	return a.result.outcome.usable() && (a.form.hasEDNS() || s.question.signatures != Required)
}

func (s *situation) hasDeclined(server *Server) bool {
	return slices.ContainsFunc(s.declined, func(a *attempt) bool { return a.isTo(server) && s.counts(a) })
}

// hasFallback reports whether the caller will get a reply in any case, so that long waits are not worth while.
func (s *situation) hasFallback() bool { return s.fallback() != nil }

// followUp answers a reply that says how to ask again, such as a truncated one. That need not wait.
func (s *situation) followUp() (step, bool) {
	for i, a := range slices.Backward(s.attempts) {
		if !a.callsForFollowUp() {
			continue
		}
		c := s.candidateFor(a.server)
		if c == nil || !s.mayAskAgain(c) || s.followedUp(i) {
			continue
		}
		if f, ok := s.firstUnused(c, s.remedies(c, a)); ok {
			return step{action: send, to: c, form: f, motive: afterReply}, true
		}
	}
	return step{}, false
}

// followedUp reports whether the address of the attempt at index i has been asked again since that ended.
func (s *situation) followedUp(i int) bool {
	a := s.attempts[i]
	ended := a.sent.Add(a.result.took)
	return slices.ContainsFunc(s.attempts[i+1:], func(later *attempt) bool {
		return later.isTo(a.server) && !later.sent.Before(ended)
	})
}

// tryMore goes through what is left to try, the most promising first. It returns false when there is nothing.
func (s *situation) tryMore() (step, bool) {
	if s.question.minimised && s.minimisedIsSpent() {
		return step{}, false
	}
	hedge := s.hedgeAt()
	if next, at, ok := s.race(); ok && at.Before(hedge) {
		return s.notBefore(at, next), true
	}
	if s.question.inOrder && len(s.attempts) == 0 { // the first in the list may be one that is given by name
		if s.search.canLookUp {
			return step{action: lookUp}, true
		}
		if s.search.inFlight > 0 {
			hedge = s.search.lastStarted.Add(hedgeWithin)
		}
	}
	if c := s.cheapestUntried(inGoodStanding); c != nil {
		return s.notBefore(hedge, s.firstQuery(c)), true
	}
	if s.search.canLookUp && s.search.inFlight == 0 {
		return s.notBefore(hedge, step{action: lookUp}), true
	}
	again, due := s.bestRetry()
	if again.to != nil && !again.to.InBackoff && s.triesAt(again.to.server) == 1 {
		return s.notBefore(later(hedge, due), again), true
	}
	if s.search.inFlight > 0 {
		hedge = later(hedge, s.search.lastStarted.Add(lookupPatience))
	}
	if s.search.canLookUp {
		return s.notBefore(hedge, step{action: lookUp}), true
	}
	if c := s.cheapestUntried(failedLately); c != nil {
		return s.notBefore(hedge, s.firstQuery(c)), true
	}
	if s.needsLastResort() {
		return s.notBefore(hedge, step{action: lastResort}), true
	}
	return s.notBefore(later(later(hedge, due), s.slowServersDue()), again), again.to != nil
}

// slowServersDue is when the first queries to servers that are known to be slow are due. Long shots wait for that.
func (s *situation) slowServersDue() (due time.Time) {
	for _, a := range s.attempts {
		if a.pending() && a.motive.isFirst() && a.patience > hedgeWithin {
			due = later(due, a.due())
		}
	}
	return due
}

func (s *situation) minimisedIsSpent() bool {
	left := s.count(func(a *attempt) bool { return a.result.outcome != noRoute })
	return left >= maxMinimisedQueries || (left > 0 && s.now.Sub(s.attempts[0].sent) >= listenForMinimised)
}

func (s *situation) notBefore(t time.Time, next step) step {
	if s.question.minimised && len(s.attempts) > 0 {
		t = earlier(t, s.attempts[0].sent.Add(maxMinimisedWait))
	}
	if s.now.Before(t) {
		return step{action: wait, until: t}
	}
	return next
}

func (s *situation) needsLastResort() bool {
	if s.search.usedLastResort || s.hasFallback() || (s.question.onceEach && len(s.attempts) > 0) {
		return false
	}
	return !s.question.minimised || len(s.attempts) == 0
}

// hedgeAt is when every query in flight has had its time alone.
func (s *situation) hedgeAt() (at time.Time) {
	limit := hedgeWithin
	if s.count(func(a *attempt) bool { return a.isLate(s.now) }) >= lateBeforeHurry {
		limit = hurriedHedge
	}
	for _, a := range s.attempts {
		if a.pending() {
			at = later(at, a.sent.Add(min(a.patience, limit)))
		}
	}
	return at
}

func failedLately(c *candidate) bool   { return c.InBackoff }
func inGoodStanding(c *candidate) bool { return !c.InBackoff }

// cheapestUntried looks among the addresses that are eligible.
// After a late query it prefers the other address family.
func (s *situation) cheapestUntried(eligible func(*candidate) bool) (best *candidate) {
	cost := func(c *candidate) time.Duration {
		if s.isFamilyOfLateQuery(c.server) {
			return c.Cost + infra.UnmeasuredPatience
		}
		return c.Cost
	}
	for i := range s.candidates {
		c := &s.candidates[i]
		if !eligible(c) || s.triesAt(c.server) > 0 {
			continue
		}
		if best == nil || cost(c) < cost(best) {
			best = c
		}
	}
	return best
}

func (s *situation) isFamilyOfLateQuery(server *Server) bool {
	if len(s.attempts) == 0 {
		return false
	}
	last := s.attempts[len(s.attempts)-1]
	return last.pending() && last.server.Target.Addr.Addr().Is4() == server.Target.Addr.Addr().Is4()
}

// bestRetry returns another query for the address that has had fewest, and when it is due.
// Its to is nil if there is none.
func (s *situation) bestRetry() (best step, due time.Time) {
	for i := range s.candidates {
		c := &s.candidates[i]
		if best.to != nil && !s.retriesBefore(c, best.to) {
			continue
		}
		if next, ok := s.retry(c); ok {
			best = next
		}
	}
	if best.to == nil {
		return best, due
	}
	return best, s.retryDue(best.to)
}

func (s *situation) retriesBefore(a, b *candidate) bool {
	turn := func(c *candidate) int {
		if c.InBackoff {
			return s.triesAt(c.server) + 1
		}
		return s.triesAt(c.server)
	}
	if turn(a) != turn(b) {
		return turn(a) < turn(b)
	}
	return a.Cost < b.Cost
}

// retryDue is when the address's latest query has had its time. That doubles with each one that is unanswered.
func (s *situation) retryDue(c *candidate) (due time.Time) {
	unanswered := 0
	for _, a := range s.attempts {
		if a.isTo(c.server) && a.pending() {
			due = a.sent.Add(max(min(a.patience<<unanswered, hedgeWithin), a.patience))
			unanswered++
		}
	}
	return due
}

// listenUntil is when the last reply, or the last server's address, that is worth waiting for is overdue.
func (s *situation) listenUntil() (until time.Time) {
	for i, a := range s.attempts {
		if a.pending() {
			until = later(until, s.listenForReply(i))
		}
	}
	hasSent := slices.ContainsFunc(s.attempts, func(a *attempt) bool { return a.result.outcome != noRoute })
	switch {
	case s.question.minimised && hasSent:
		began := s.attempts[0].sent
		if s.search.inFlight > 0 || !until.IsZero() {
			until = later(until, began.Add(listenForMinimised))
		}
		return earlier(until, began.Add(maxMinimisedWait))
	case s.search.inFlight == 0:
		return until
	case s.question.hasAlternative:
		return later(until, s.search.lastStarted.Add(listenForAlternative))
	case s.hasFallback():
		return later(until, s.search.lastStarted.Add(hedgeWithin))
	}
	return s.now.Add(listenFor) // a lookup has a deadline of its own
}

// listenForReply is until when the pending attempt at index i may yet matter.
func (s *situation) listenForReply(i int) time.Time {
	a, began := s.attempts[i], s.attempts[0].sent
	c := s.candidateFor(a.server)
	until := a.due()
	if c != nil {
		until = later(until, a.sent.Add(c.Patience())) // the server may have shown since how slow it is
	}
	overtaken := slices.ContainsFunc(s.attempts[i+1:], func(later *attempt) bool {
		return later.isTo(a.server) && later.result.outcome.replied()
	})
	fallback := s.fallback()
	switch {
	case s.question.minimised, overtaken:
		return until
	case fallback == nil && s.question.hasAlternative && c != nil && c.InBackoff:
		return until
	case fallback == nil && s.question.hasAlternative:
		return later(until, began.Add(listenForAlternative))
	case fallback == nil && s.question.onceEach:
		return later(until, began.Add(listenForTurn))
	case fallback == nil:
		return later(until, began.Add(listenFor))
	case fallback.result.response.Reply.Denies() && c != nil && c.Health.Failures == 0 && !c.InBackoff:
		return later(until, began.Add(doubtDenialFor))
	case !a.motive.isFirst():
		return until.Add(a.patience)
	}
	return until
}

func (s *situation) count(matches func(*attempt) bool) (n int) {
	for _, a := range s.attempts {
		if matches(a) {
			n++
		}
	}
	return n
}

func (s *situation) triesAt(server *Server) int {
	return s.count(func(a *attempt) bool { return a.isTo(server) })
}

// candidateFor returns nil for an address that only another sharer of the history knows.
func (s *situation) candidateFor(server *Server) *candidate {
	for i := range s.candidates {
		if s.candidates[i].server.hasTargetOf(server) {
			return &s.candidates[i]
		}
	}
	return nil
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}
