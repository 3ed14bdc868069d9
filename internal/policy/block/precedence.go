package block

import (
	"cmp"
	"slices"

	"github.com/rootward/rootward/wire"
)

// hit is a rule that matches a name: a pattern, or else a rule for a name.
type hit struct {
	name     wire.Name
	pattern  *pattern
	list     int // among the filter's
	standing Standing
	action   action
	rule     rule
}

// appendHits appends those of the set's rules that match the step. A zone's are left for judgeInOrder.
func (s *Set) appendHits(hits []hit, at *step) []hit {
	if s.zone != nil && !s.exempts {
		return hits
	}
	first := len(hits)
	hits = s.appendLayered(hits, at.name)
	if s.patterns != nil && s.patterns.count > 0 && at.name != wire.Root {
		hits = s.patterns.appendMatches(hits, dotless(at.name), at)
	}
	for i := first; s.exempts && i < len(hits); i++ {
		if !hits[i].onlyCancels() {
			hits[i].action = exempt
		}
	}
	return hits
}

// onlyCancels is true of the rules that are about other rules.
func (h hit) onlyCancels() bool { return h.action == withholdResponse || h.isBadFilter() }

func (h hit) isBadFilter() bool { return h.pattern != nil && h.pattern.badFilter }

// identity is what a $badfilter rule knows a rule by. It is empty unless the rule is in Adblock style.
func (h hit) identity() string {
	switch {
	case h.pattern != nil:
		return h.pattern.identity
	case h.rule&adblockStyle != 0:
		return h.rule.text(h.name)
	}
	return ""
}

// withoutCancelled applies the rules that only cancel others, and drops them. None reaches a higher standing.
func withoutCancelled(hits []hit) []hit {
	if !slices.ContainsFunc(hits, hit.onlyCancels) {
		return hits
	}
	return withoutWithheld(withoutBadFilters(hits))
}

// cancellations holds, for each thing that is cancelled, the highest standing that cancels it.
type cancellations[K comparable] map[K]Standing

func (c cancellations[K]) add(key K, by Standing) { c[key] = max(c[key], by) }

func (c cancellations[K]) reach(key K, standing Standing) bool {
	by, cancelled := c[key]
	return cancelled && by >= standing
}

func withoutBadFilters(hits []hit) []hit {
	bad := cancellations[string]{}
	for _, h := range hits {
		if h.isBadFilter() {
			bad.add(h.identity(), h.standing)
		}
	}
	return slices.DeleteFunc(hits, func(h hit) bool { return bad.reach(h.identity(), h.standing) })
}

func withoutWithheld(hits []hit) []hit {
	withheld := cancellations[response]{}
	for _, h := range hits {
		if h.action == withholdResponse {
			withheld.add(h.pattern.response, h.standing)
		}
	}
	return slices.DeleteFunc(hits, func(h hit) bool {
		if h.action != respond {
			return h.action == withholdResponse
		}
		return withheld.reach(h.pattern.response, h.standing) || withheld.reach(everyResponse(), h.standing)
	})
}

// strongest returns the hit that takes precedence, and of equals the first.
func strongest(hits []hit) (best hit) {
	for _, h := range hits {
		if cmp.Or(cmp.Compare(h.standing, best.standing), cmp.Compare(h.action, best.action)) > 0 {
			best = h
		}
	}
	return best
}

// judge consults the lists about one step.
// It also reports whether a rule that needs the answer could change the decision.
func (f *Filter) judge(at *step) (d Decision, provisional bool) {
	var room [4]hit
	hits, hasZone := room[:0], false
	lists := f.InUse()
	at.reserved = reservedSteps / max(len(lists), 1)
	for i := range lists {
		list := &lists[i]
		if list.Standing < at.leastStanding {
			continue
		}
		set, first := list.Current(), len(hits)
		hasZone = hasZone || set.zone != nil
		hits = set.appendHits(hits, at)
		for j := first; j < len(hits); j++ {
			hits[j].list = i
			hits[j].standing = list.Standing
		}
	}
	hits = withoutCancelled(hits)
	best := strongest(hits)
	switch {
	case hasZone && best.standing == Subscribed && best.action <= deny:
		return judgeInOrder(lists, at, best)
	case best.action == none:
		return Decision{}, false
	case best.action == respond:
		found := combineResponses(hits, best.standing, at.qtype)
		return Decision{List: lists[found.list].Name, rule: found}, false
	}
	return Decision{List: lists[best.list].Name, rule: finding{hit: best, trigger: byName}}, false
}

// judgeInOrder decides between the policy zones and plain, which is the first ordinary block if there is one.
// The first list that matches decides. But the first zone to match can pass a name or a client that plain blocks.
func judgeInOrder(lists []List, at *step, plain hit) (d Decision, provisional bool) {
	for i, list := range lists {
		if plain.action != none && plain.list == i {
			d = Decision{List: list.Name, rule: finding{hit: plain, trigger: byName}}
		}
		set := list.Current()
		if set.zone == nil {
			continue
		}
		at.dependsOnClient = at.dependsOnClient || !set.zone.clients.empty()
		found := set.zone.match(at, set.match(at.name))
		if found.action == none {
			provisional = provisional || set.needsAnswer()
			continue
		}
		passesQuestion := found.action == pass && found.trigger <= byName
		if d.rule.action == none || passesQuestion {
			d = Decision{List: list.Name, rule: found}
		}
		return d, provisional
	}
	return d, provisional && !d.Blocked()
}
