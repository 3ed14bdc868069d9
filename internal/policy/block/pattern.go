package block

import (
	"fmt"
	"maps"
	"slices"
	"sort"
	"sync"
	"sync/atomic"

	"github.com/rootward/rootward/wire"
)

// matcher is a glob or a regular expression. It is given names in lower case, without the final dot.
type matcher interface {
	matches(name string, e *effort) bool
}

// pattern is an Adblock rule that says more than a name and a scope.
type pattern struct {
	text     string // as written
	identity string // the same for rules that differ only in spelling, or by $badfilter
	matcher  matcher
	action   action

	badFilter bool
	except    []wire.Name // $denyallow
	types     choice[wire.Type]
	clients   choice[client]
	response  response
}

// applies reports whether the rule is for this step, which has the name given as text.
func (p *pattern) applies(name string, at *step, e *effort) bool {
	e.spend(trySteps)
	if !p.matcher.matches(name, e) {
		return false
	}
	e.spend(p.stepsAfterMatch()) // for every client alike, since they share packed replies
	if e.isSpent() || slices.ContainsFunc(p.except, at.name.Within) {
		return false
	}
	if p.action == respond && !p.response.suits(at) {
		return false
	}
	if !p.types.admits(func(t wire.Type) bool { return t == at.qtype }) {
		return false
	}
	at.dependsOnClient = at.dependsOnClient || p.clients.mentions(client.isNetwork)
	return p.clients.admits(func(c client) bool { return c.is(at.client, at.view) })
}

// stepsAfterMatch is the work on the rule's modifiers, which goes by the length of its text.
func (p *pattern) stepsAfterMatch() int {
	if p.action == respond {
		return responseSteps + len(p.text)
	}
	return hitSteps + len(p.text)
}

// values counts those in the modifiers that take several.
func (p *pattern) values() int {
	return len(p.except) + len(p.types.only) + len(p.types.not) + len(p.clients.only) + len(p.clients.not)
}

// size orders patterns by what trying them is likely to cost.
func (p *pattern) size() int {
	if a, isExpression := p.matcher.(*automaton); isExpression {
		return len(a.states)
	}
	return 0
}

// sparesOtherTypes reports whether the name still exists for the types that the rule leaves alone.
// Leaving out CNAME is only a way to keep a rule from aliases.
func (p *pattern) sparesOtherTypes() bool {
	return len(p.types.only) > 0 || p.types.mentions(func(t wire.Type) bool { return t != wire.TypeCNAME })
}

const (
	maxPatterns = 500_000
	// maxValues bounds those of all modifiers, each of which takes far more memory than text.
	maxValues = 1_000_000
	// fragmentLen is that of the text by which a pattern is found.
	fragmentLen = 4
	// maxPerFragment and maxUnfiled bound the patterns that one name is tried against.
	maxPerFragment = 512
	maxUnfiled     = 10_000
	// maxViewNames is more than there can be views, so one of so many is sure to be reported as unknown.
	maxViewNames = 300
)

// patternIndex files each pattern under a fragment of text that a name must hold to match it.
// So a name is tried against a few patterns, however many there are.
type patternIndex struct {
	filed   map[string][]*pattern
	unfiled []*pattern // the smallest first, so that those left untried are the costly ones
	count   int
	values  int

	efforts sync.Pool
	ranOut  atomic.Bool // of effort, on some name

	clients         prefixRules // every network that some $client names
	views           []string    // every name that some $client gives, up to maxViewNames
	expressions     int
	expressionSteps int
}

// add files p under the least used fragment of the texts that it requires.
func (x *patternIndex) add(p *pattern, required []string) error {
	fragment, load := "", maxPerFragment
	for _, text := range required {
		for i := 0; i+fragmentLen <= len(text) && load > 0; i++ {
			if candidate := text[i : i+fragmentLen]; len(x.filed[candidate]) < load {
				fragment, load = candidate, len(x.filed[candidate])
			}
		}
	}
	switch {
	case x.count == maxPatterns:
		return concern{fmt.Errorf("a list may have %d rules with wildcards or modifiers", maxPatterns)}
	case x.values+p.values() > maxValues:
		return concern{fmt.Errorf("a list's modifiers may have %d values in all", maxValues)}
	case fragment != "":
		x.filed[fragment] = append(x.filed[fragment], p)
	case len(x.unfiled) < maxUnfiled:
		after := sort.Search(len(x.unfiled), func(i int) bool { return x.unfiled[i].size() > p.size() })
		x.unfiled = slices.Insert(x.unfiled, after, p)
	default:
		return concern{fmt.Errorf("a list may have %d patterns that must be tried against every name", maxUnfiled)}
	}
	x.count++
	x.values += p.values()
	for _, c := range slices.Concat(p.clients.only, p.clients.not) {
		x.noteClient(c)
	}
	return nil
}

func (x *patternIndex) noteClient(c client) {
	if c.isNetwork() {
		x.clients.put(c.network, finding{hit: hit{action: deny}}) // any action would do
	} else if len(x.views) < maxViewNames && !slices.Contains(x.views, c.view) {
		x.views = append(x.views, c.view)
	}
}

func (x *patternIndex) appendMatches(hits []hit, name string, at *step) []hit {
	e := x.effortFor(at)
	defer x.settle(at, e)
	for i := 0; i+fragmentLen <= len(name) && !e.isSpent(); i++ {
		e.spend(trySteps)
		fragment := name[i : i+fragmentLen]
		if filed := x.filed[fragment]; filed != nil && e.index(name, fragment) == i {
			hits = appendApplying(hits, filed, name, at, e)
		}
	}
	return appendApplying(hits, x.unfiled, name, at, e)
}

func appendApplying(hits []hit, patterns []*pattern, name string, at *step, e *effort) []hit {
	for _, p := range patterns {
		if e.isSpent() {
			break
		}
		if p.applies(name, at, e) {
			hits = append(hits, hit{action: p.action, pattern: p})
		}
	}
	return hits
}

// deleteFunc asks about the patterns in the same order each time.
func (x *patternIndex) deleteFunc(unwanted func(*pattern) bool) {
	x.unfiled = slices.DeleteFunc(x.unfiled, unwanted)
	for _, fragment := range slices.Sorted(maps.Keys(x.filed)) {
		x.filed[fragment] = slices.DeleteFunc(x.filed[fragment], unwanted)
	}
}
