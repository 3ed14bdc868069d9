package upstream

import (
	"slices"
	"time"

	"github.com/rootward/rootward/resolver/internal/infra"
	"github.com/rootward/rootward/resolver/internal/reply"
)

const (
	// freeQueries is how many may come to nothing before an inquiry needs leave to go on. It covers ordinary loss.
	freeQueries = 3
	// silenceCountsAfter is how long the servers must have had, since a client would have taken a reply until then.
	silenceCountsAfter = 4 * time.Second
)

// restraint keeps one inquiry to what infra.Outages allows, and tells that how the inquiry has fared.
type restraint struct {
	known *infra.Servers
	asker infra.Asker
	// free is how many queries may come to nothing before it needs leave again.
	free int
	// begun says that the inquiry has had leave for its first query, and judged that its failure has been told.
	begun, judged bool
}

func newRestraint(known *infra.Servers, req *Request, servers []Server) restraint {
	subject := infra.NewSubject(req.Zone.Name, req.Zone.Role, req.Question)
	subject.Partition = req.Partition
	if req.Zone.Configured() && len(servers) > 0 {
		subject.First = servers[0].Target.Addr
	}
	return restraint{known: known, free: freeQueries, asker: infra.Asker{
		Subject:     subject,
		Name:        req.Question.Name,
		Minimised:   req.Minimised,
		Client:      req.Client,
		Speculative: req.Speculative,
		Ticket:      &req.Budget.ticket,
		Began:       known.Now(),
	}}
}

// permit says whether the next query may be sent.
func (r *restraint) permit(s *situation) infra.Permit {
	if !r.begun {
		p := r.known.Outages.MayBegin(&r.asker, r.known.Now())
		r.begun = p.Grant != infra.NotYet && p.Grant != infra.Never
		if p.Grant == infra.OneQuery {
			r.free = 1
		}
		return p
	}
	if s.count(cameToNothing) < r.free || slices.ContainsFunc(s.attempts, showsLife) {
		return infra.Permit{}
	}
	return r.known.Outages.MaySearch(&r.asker, r.known.Now())
}

func cameToNothing(a *attempt) bool {
	return a.pending() || a.result.outcome == unreachable || a.result.outcome == failed || a.result.outcome == refused
}

func showsLife(a *attempt) bool { return a.result.outcome.replied() && !cameToNothing(a) }

// triedEverything is for an inquiry that has nothing left to send.
// If it is too early to hold that against the zone, it returns when to call again.
func (r *restraint) triedEverything(s *situation, z *Zone) (again time.Time) {
	if !r.judged && !s.question.onceEach && failsEverywhere(s, z) {
		due := s.attempts[0].sent.Add(silenceCountsAfter)
		if s.now.Before(due) && slices.ContainsFunc(s.attempts, (*attempt).pending) {
			return due
		}
		r.judged = true
		r.known.Outages.Failed(&r.asker, noAnswer(z, mostTelling(s.attempts), nil, nil).Err, r.known.Now())
	}
	r.done()
	return again
}

func (r *restraint) done() { r.known.Outages.DoneSending(&r.asker) }

// failsEverywhere is true only of the servers' own doing, after a real try at each. Many sound ones
// mishandle a minimised name, or refuse what is not theirs, and a forwarder's SERVFAIL is about the name.
func failsEverywhere(s *situation, z *Zone) bool {
	if s.question.minimised || s.halted || s.search.inFlight > 0 {
		return false
	}
	failures := 0
	for _, a := range s.attempts {
		isForwardersWord := z.Role == reply.Forwarder && a.result.outcome.replied()
		// Tries over TCP after silence are the first to be shed, and that is when a flood most needs to be stopped.
		lackedMeans := a.wasShed() && a.motive != afterSilence
		if showsLife(a) || isForwardersWord || lackedMeans {
			return false
		}
		if cameToNothing(a) && a.result.outcome != refused {
			failures++
		}
	}
	return failures > 0
}
