package upstream

import (
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

// lesson is what one usable reply shows about its address.
type lesson struct {
	// ruledOut are the allowances that the server has just done without.
	ruledOut cache.Quirks
	// needed are those with which it succeeded, after it had failed without them.
	needed cache.Quirks
}

// lessonOf compares a with what its address did earlier in the same history. A
// failure alone teaches nothing: it takes a success to show what the cause was.
func lessonOf(history []*attempt, a *attempt) lesson {
	if !a.result.outcome.usable() || a.form.channel == encrypted {
		return lesson{}
	}
	l := lesson{ruledOut: featuresThatWorked(a)}
	first := firstInTheClear(history, a.server)
	if first == a || hasOtherSuccess(history, a) {
		return l
	}
	l.needed = a.form.without &^ first.form.without
	sameDenial := first.result.outcome == unconfirmed &&
		first.result.response.Reply.Kind == a.result.response.Reply.Kind
	if sameDenial || a.form.channel != direct {
		l.needed &^= cache.FoldsCase
	}
	if first.hasSubnet && (first.result.outcome == refused || first.result.outcome == failed) {
		l.needed &^= cache.NoOptions // it was one client's subnet that it refused
	}
	if a.form.channel == overTCP && first.form.channel == direct && !first.result.outcome.replied() {
		l.needed |= cache.NeedsTCP
	}
	return l
}

func featuresThatWorked(a *attempt) (worked cache.Quirks) {
	if a.form.channel == direct {
		worked |= cache.NeedsTCP
	}
	if a.form.hasEDNS() && a.result.hadEDNS {
		worked |= cache.NoEDNS
	}
	if a.form.hasOptions() {
		worked |= cache.NoOptions
	}
	if a.form.mixesCase() && !a.result.response.Reply.Denies() {
		worked |= cache.FoldsCase
	}
	return worked
}

func firstInTheClear(history []*attempt, s *Server) *attempt {
	return history[slices.IndexFunc(history, func(a *attempt) bool { return a.isTo(s) && a.form.channel != encrypted })]
}

func hasOtherSuccess(history []*attempt, a *attempt) bool {
	return slices.ContainsFunc(history, func(other *attempt) bool {
		return other != a && other.isTo(a.server) && other.result.outcome > unconfirmed
	})
}

// learnQuirks remembers the lesson of a. An address that has done without an allowance
// before is given the benefit of the doubt: once, or for letter case always.
func (c *Client) learnQuirks(history []*attempt, a *attempt) {
	l := lessonOf(history, a)
	if l == (lesson{}) {
		return
	}
	servers, e := c.cfg.Servers, endpoint(a.server.Target)
	known := servers.Health(e, servers.Now())
	if doubted := l.needed & known.RuledOut &^ cache.FoldsCase; doubted != 0 {
		servers.Reconsider(e, doubted)
	}
	if needed := l.needed &^ known.RuledOut; needed != 0 {
		servers.NoteQuirks(e, known.Quirks|needed)
	}
	if l.ruledOut&^known.RuledOut != 0 || l.ruledOut&known.Quirks != 0 {
		servers.RuleOut(e, l.ruledOut)
	}
}

// service is what a failure of this request is held against. Every server can handle type A,
// so that stands for the zone. Any other type may be one that it merely does not know.
func (req *Request) service(s *Server) cache.Service {
	service := cache.Service{Zone: req.Zone.Name, Addr: s.Target.Addr}
	if req.Question.Type != wire.TypeA {
		service.Type = req.Question.Type
	}
	return service
}

// blameRefusal puts last a server that would not answer. A forwarder's SERVFAIL is about the name, not about itself.
func (in *Inquiry) blameRefusal(a *attempt) {
	outcome, servers := a.result.outcome, in.client.cfg.Servers
	switch {
	case in.req.Minimised, outcome != refused && outcome != failed:
	case a.form.channel == encrypted && !in.req.Zone.strict():
		if outcome == refused { // port 853 may be another service altogether
			servers.NoteProbe(endpoint(*a.via), false, probeDamping)
		}
	case outcome == refused || in.req.Zone.Role != reply.Forwarder:
		servers.ServiceFailed(in.req.service(a.server), a.sentAt)
	}
}

// blameSilence puts last the addresses that have had every try and not replied. A late reply undoes that.
func (in *Inquiry) blameSilence() {
	if in.req.Minimised {
		return
	}
	for ; in.blamed < len(in.state.attempts); in.blamed++ {
		a := in.state.attempts[in.blamed]
		if a.pending() && !a.isLate(in.state.now) {
			return
		}
		if a.pending() && a.motive.isFirst() {
			in.blameSilent(a)
		}
	}
}

func (in *Inquiry) blameSilent(a *attempt) {
	servers := in.client.cfg.Servers
	if a.form.channel == encrypted {
		servers.Failure(endpoint(*a.via), a.server.Name, a.sentAt, silence)
		return
	}
	if in.state.count(func(other *attempt) bool { return other.isTo(a.server) && other.result.outcome.replied() }) > 0 {
		return
	}
	c := in.state.candidateFor(a.server)
	if service := in.req.service(a.server); service.Type != 0 && c != nil && c.health.LastSuccess != 0 {
		servers.ServiceFailed(service, a.sentAt)
		return
	}
	servers.Failure(endpoint(a.server.Target), a.server.Name, a.sentAt, silence)
}

// seemsLost reports whether a's address has replied to another question since a was sent.
func (in *Inquiry) seemsLost(a *attempt) bool {
	return in.client.cfg.Servers.Health(endpoint(*a.via), a.sentAt).LastSuccess > a.sentAt
}

// creditWinner notes that the delivered reply's server works, and which others were too slow.
func (in *Inquiry) creditWinner() {
	in.client.cfg.Servers.ServiceWorked(in.req.service(in.delivered.server))
	for _, a := range in.state.attempts {
		if !a.pending() || !a.motive.isFirst() || in.seemsLost(a) {
			continue
		}
		if a.isLate(in.state.now) {
			in.blameSilent(a)
		}
		if !a.isTo(in.delivered.server) {
			in.noteOvertaken(a)
		}
	}
}

// noteOvertaken puts an address that has never replied behind the others. If its reply still comes, that is undone.
func (in *Inquiry) noteOvertaken(a *attempt) {
	servers := in.client.cfg.Servers
	c := in.state.candidateFor(a.server)
	neverReplied := c != nil && c.health.LastSuccess == 0
	if neverReplied {
		servers.Overtaken(endpoint(a.server.Target), a.server.Name, max(in.state.now.Sub(a.sent), unmeasuredPatience))
	}
	addr := a.server.Target.Addr.Addr()
	suspect := neverReplied || a.isLate(in.state.now)
	if suspect && addr.Is4() != in.delivered.server.Target.Addr.Addr().Is4() {
		in.client.families.blame(addr, servers.Now())
	}
}
