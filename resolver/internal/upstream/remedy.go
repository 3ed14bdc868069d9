package upstream

import (
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// remedy is a form to try, until the address has had it so many times.
type remedy struct {
	form  form
	times int
}

func once(f form) remedy   { return remedy{f, 1} }
func twice(f form) remedy  { return remedy{f, 2} }
func thrice(f form) remedy { return remedy{f, 3} }

// firstQuery makes the allowances that are remembered, but never goes without signatures that may be needed.
func (s *situation) firstQuery(c *candidate) step {
	f := form{without: c.Health.Quirks &^ cache.NeedsTCP}
	if c.Has(cache.NeedsTCP) {
		f.channel = overTCP
	}
	if s.question.signatures != Unneeded {
		f.without &^= cache.NoEDNS
	}
	if s.question.expectsDenial { // which would have to be asked again in lower case
		f = inLowerCase(c, f)
	}
	return step{action: send, to: c, form: s.normalise(c, f), motive: firstTry}
}

// normalise makes forms equal if their queries would be.
func (s *situation) normalise(c *candidate, f form) form {
	f.without |= s.question.lacks
	switch {
	case c.server.Target.Protocol != wire.UDP:
		f.channel = direct
		f.without |= cache.FoldsCase
	case s.question.strict:
		f.channel = encrypted
	}
	if f.channel != direct {
		f.without |= cache.FoldsCase // only UDP can be forged blindly
	}
	if !f.hasEDNS() {
		f.without |= cache.NoOptions
	}
	return f
}

func (a *attempt) callsForFollowUp() bool {
	switch a.result.outcome {
	case truncated, unconvincing, miscased, rejected, garbled, unconfirmed:
		return true
	case unreachable, exhausted, refused, failed:
		return a.form.channel == encrypted // port 853 may be closed, or another service altogether
	}
	return false
}

// remedies lists, in order, the forms in which to ask c again after a has ended badly.
func (s *situation) remedies(c *candidate, a *attempt) []remedy {
	f := a.form
	if f.channel == encrypted && !s.question.strict {
		return []remedy{once(s.firstQuery(c).form)}
	}
	switch a.result.outcome {
	case truncated:
		return []remedy{once(f.over(overTCP))}
	case unconvincing:
		return []remedy{once(f.over(overTCP)), once(f.dropping(cache.NoOptions))}
	case miscased:
		if c.RuledOut(cache.FoldsCase) { // then it is likelier to be a forgery
			return []remedy{once(f.over(overTCP)), twice(f), once(f.dropping(cache.FoldsCase))}
		}
		return []remedy{once(f.dropping(cache.FoldsCase))}
	case unconfirmed:
		return []remedy{once(f.dropping(cache.FoldsCase))}
	case rejected:
		return append(s.afterRejection(c, f), once(inLowerCase(c, f)))
	case garbled:
		return append(s.afterRejection(c, f), once(f.over(overTCP)))
	case refused, failed:
		return s.afterRefusal(c, a)
	case unreachable:
		return s.afterUnreachable(c, a)
	}
	return nil
}

// afterRejection gives up EDNS at once only where that costs nothing and the server has never been seen to speak it.
func (s *situation) afterRejection(c *candidate, f form) []remedy {
	plain := f.dropping(cache.NoOptions)
	noEDNS := f.dropping(cache.NoEDNS)
	mayBeStray := s.question.signatures != Unneeded || c.RuledOut(cache.NoEDNS)
	if mayBeStray && !c.Has(cache.NoEDNS) {
		return []remedy{twice(plain), once(noEDNS)}
	}
	return []remedy{once(plain), once(noEDNS)}
}

func (s *situation) afterRefusal(c *candidate, a *attempt) (list []remedy) {
	f := a.form
	if s.question.hasSubnet {
		list = append(list, once(f.dropping(cache.NoOptions))) // RFC 7871 §7.3
	}
	if s.question.minimised {
		return list
	}
	if !c.InBackoff {
		list = append(list, twice(f)) // it may have been a stray
	}
	list = append(list, once(f.dropping(cache.NoOptions)), once(inLowerCase(c, f)))
	mayMindEDNS := a.result.outcome == failed || !a.result.hadEDNS
	if mayMindEDNS && !c.RuledOut(cache.NoEDNS) {
		list = append(list, once(f.dropping(cache.NoEDNS)))
	}
	return list
}

func (s *situation) afterUnreachable(c *candidate, a *attempt) []remedy {
	timedOut := a.result.took > hedgeWithin && s.now.Sub(s.attempts[0].sent) < listenFor
	switch {
	case c.server.Target.Protocol != wire.UDP && timedOut: // which is silence, and ends every query on the connection
		return []remedy{{a.form, maxQueriesPerAddress}}
	case s.question.strict, c.server.Target.Protocol != wire.UDP:
		return []remedy{twice(a.form)} // on a new connection, and a strict stub's other protocol if it has one
	case a.form.channel == direct:
		return []remedy{once(a.form.over(overTCP))}
	case c.Has(cache.NeedsTCP):
		return []remedy{once(form{})}
	}
	return nil
}

// inLowerCase leaves f as it is for an address that has given data for a name in mixed case.
func inLowerCase(c *candidate, f form) form {
	if c.RuledOut(cache.FoldsCase) {
		return f
	}
	return f.dropping(cache.FoldsCase)
}

// remediesForSilence lists what may get through when f has not. Loss is the likeliest cause, so f itself comes first.
func (s *situation) remediesForSilence(c *candidate, f form) []remedy {
	if f.channel == encrypted && !s.question.strict {
		return []remedy{once(s.firstQuery(c).form)}
	}
	if s.question.minimised || s.question.hasAlternative || s.hasFallback() {
		return []remedy{twice(f)}
	}
	if f.channel != direct || c.server.Target.Protocol != wire.UDP {
		return remediesForSilentStream(c, f)
	}
	noEDNS := f.dropping(cache.NoEDNS)
	if s.count(func(a *attempt) bool { return a.motive == afterSilence }) >= maxAfterSilence {
		if s.question.signatures == Required {
			return []remedy{once(inLowerCase(c, f))}
		}
		return []remedy{once(inLowerCase(c, noEDNS))}
	}
	list := make([]remedy, 0, 10)
	if c.Has(cache.NoEDNS) {
		list = append(list, once(noEDNS))
	}
	list = append(list, twice(f), once(f.over(overTCP)))
	if c.RuledOut(cache.NoEDNS) {
		list = append(list, thrice(f))
	}
	list = append(list, once(inLowerCase(c, f)))
	if s.question.signatures != Unneeded {
		list = append(list, once(f.dropping(cache.NoOptions)))
	}
	list = append(list, once(noEDNS), once(inLowerCase(c, noEDNS)))
	return append(list, thrice(f))
}

// remediesForSilentStream leaves out no feature: nothing on the way drops one message of a stream for its content.
func remediesForSilentStream(c *candidate, f form) []remedy {
	switch {
	case f.channel == direct:
		return []remedy{thrice(f)}
	case c.Has(cache.NeedsTCP):
		return []remedy{twice(f), once(form{})}
	}
	return []remedy{twice(f)}
}

// retry returns the next query for an address that has had one. What it has said counts for more than its silence.
func (s *situation) retry(c *candidate) (step, bool) {
	if !s.mayAskAgain(c) || s.question.onceEach {
		return step{}, false
	}
	for _, a := range slices.Backward(s.attempts) {
		if !a.isTo(c.server) || a.pending() {
			continue
		}
		if f, ok := s.firstUnused(c, s.remedies(c, a)); ok {
			return step{action: send, to: c, form: f, motive: afterReply}, true
		}
	}
	for i, a := range slices.Backward(s.attempts) {
		if !a.isTo(c.server) || !a.pending() || s.isStopgap(i) {
			continue
		}
		if f, ok := s.leastTried(c, s.remediesForSilence(c, a.form)); ok {
			return step{action: send, to: c, form: f, motive: afterSilence}, true
		}
	}
	return step{}, false
}

// isStopgap reports whether the attempt at index i was itself a remedy for silence, and so has none of its own.
// The query in the clear that follows a silent encrypted one is not.
func (s *situation) isStopgap(i int) bool {
	a := s.attempts[i]
	return a.motive == afterSilence && slices.ContainsFunc(s.attempts[:i], func(earlier *attempt) bool {
		return earlier.isTo(a.server) && (earlier.form.channel != encrypted || s.question.strict)
	})
}

// mayAskAgain is false once an address has had its share, or has said what it has to say.
func (s *situation) mayAskAgain(c *candidate) bool {
	settled := slices.ContainsFunc(s.attempts, func(a *attempt) bool {
		return a.isTo(c.server) && s.counts(a) && a.result.outcome != unconfirmed
	})
	return !settled && !s.hasDeclined(c.server) && s.triesAt(c.server) < maxQueriesPerAddress
}

// unused yields the forms in list that c may still be sent.
func (s *situation) unused(c *candidate, list []remedy) func(yield func(remedy) bool) {
	return func(yield func(remedy) bool) {
		for _, r := range list {
			r.form = s.normalise(c, r.form)
			if !r.form.hasEDNS() && s.question.signatures == Required {
				continue
			}
			sent := s.count(func(a *attempt) bool { return a.form == r.form && a.isTo(c.server) })
			if sent < r.times && !yield(r) {
				return
			}
		}
	}
}

func (s *situation) firstUnused(c *candidate, list []remedy) (form, bool) {
	for r := range s.unused(c, list) {
		return r.form, true
	}
	return form{}, false
}

// leastTried prefers a remedy that other addresses have not had, since a zone's servers tend to share their defects.
func (s *situation) leastTried(c *candidate, list []remedy) (best form, found bool) {
	fewest := 0
	for r := range s.unused(c, list) {
		elsewhere := s.count(func(a *attempt) bool {
			return a.motive == afterSilence && a.form == r.form && !a.isTo(c.server)
		})
		if !found || elsewhere < fewest {
			best, fewest, found = r.form, elsewhere, true
		}
	}
	return best, found
}
