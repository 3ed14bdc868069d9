package upstream

import (
	"slices"
	"time"

	"github.com/rootward/rootward/resolver/internal/infra"
)

// queryTo describes a query to s, at its own address.
func (req *Request) queryTo(s *Server, sent time.Duration) infra.Query {
	return infra.Query{
		Server:    s.Name,
		To:        endpoint(s.Target),
		Via:       endpoint(s.Target),
		Sent:      sent,
		Zone:      req.Zone.Name,
		Role:      req.Zone.Role,
		Strict:    req.Zone.strict(),
		Type:      req.Question.Type,
		Minimised: req.Minimised,
	}
}

func (req *Request) queryOf(a *attempt) infra.Query {
	q := req.queryTo(a.server, a.sentAt)
	q.Via = endpoint(*a.via)
	return q
}

// reporter tells infra what one inquiry's history shows about its servers. What a single
// query shows, such as its round trip, is told as it ends, since that may be after the inquiry.
type reporter struct {
	known *infra.Servers
	req   *Request
	// judged is how many attempts silences has dealt with.
	judged int
}

func (r *reporter) account(why motive) {
	if why == toRace {
		r.known.Races.Spend()
	} else {
		r.known.Races.Earn()
	}
}

func (r *reporter) sending(a *attempt, to *candidate) {
	r.account(a.motive)
	if a.motive == toRace && a.expected == 0 {
		q := r.req.queryOf(a)
		r.known.PresumeFar(&q, &to.Rating)
	}
}

func (r *reporter) ended(a *attempt) {
	q := r.req.queryOf(a)
	switch a.result.outcome {
	case refused:
		r.known.Refused(&q)
	case failed:
		r.known.Failed(&q)
	}
}

func (r *reporter) declined(a *attempt) {
	q := r.req.queryOf(a)
	r.known.AnsweredWrongly(&q)
}

// silences is for when everything has been tried. A minimised question stops too early to tell.
func (r *reporter) silences(s *situation) {
	if r.req.Minimised {
		return
	}
	for ; r.judged < len(s.attempts); r.judged++ {
		a := s.attempts[r.judged]
		if a.pending() && !a.isLate(s.now) {
			return
		}
		if a.pending() && a.motive.isFirst() {
			r.silent(s, a)
		}
	}
}

// silent passes over a query in the clear whose address has replied to another.
func (r *reporter) silent(s *situation, a *attempt) {
	hasReplied := slices.ContainsFunc(s.attempts, func(other *attempt) bool {
		return other.isTo(a.server) && other.result.outcome.replied()
	})
	if !hasReplied || a.form.channel == encrypted {
		q := r.req.queryOf(a)
		r.known.Silent(&q)
	}
}

// accepted tells that the winner's server works, and which others were too slow.
func (r *reporter) accepted(s *situation, winner *attempt) {
	won := r.req.queryOf(winner)
	r.known.Served(&won)
	for _, a := range s.attempts {
		if !a.pending() || !a.motive.isFirst() {
			continue
		}
		q := r.req.queryOf(a)
		if r.known.SeemsLost(&q) {
			continue
		}
		if a.isLate(s.now) {
			r.silent(s, a)
		}
		if !a.isTo(winner.server) {
			r.known.Overtaken(&q, won.To.Addr.Addr(), a.isLate(s.now))
		}
	}
}
