package upstream

import (
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/infra"
)

// lessonOf compares a with what its address did earlier in the same history. A
// failure alone teaches nothing: it takes a success to show what the cause was.
func lessonOf(history []*attempt, a *attempt) infra.Lesson {
	if !a.result.outcome.usable() || a.form.channel == encrypted {
		return infra.Lesson{}
	}
	l := infra.Lesson{RuledOut: featuresThatWorked(a)}
	if hasOtherSuccess(history, a) {
		return l
	}
	first := firstInTheClear(history, a.server)
	l.Needed = a.form.without &^ first.form.without
	sameDenial := first.result.outcome == unconfirmed &&
		first.result.response.Reply.Kind == a.result.response.Reply.Kind
	if sameDenial || a.form.channel != direct {
		l.Needed &^= cache.FoldsCase
	}
	if first.hasSubnet && (first.result.outcome == refused || first.result.outcome == failed) {
		l.Needed &^= cache.NoOptions // it was one client's subnet that it refused
	}
	if a.form.channel == overTCP && first.form.channel == direct && !first.result.outcome.replied() {
		l.Needed |= cache.NeedsTCP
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
