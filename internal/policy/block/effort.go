package block

// The bound on matching patterns. A name is matched on the goroutine that read it, while other clients wait.
//
// Work is counted in steps of a few nanoseconds. A list that runs out of them leaves its remaining patterns
// untried for that name, and has a warning from then on.

import "strings"

const (
	// commonSteps is for one question with all its aliases, and goes to the lists in their order.
	commonSteps = 500_000
	// reservedSteps is for each name, and is divided equally, so that a costly list cannot starve those after it.
	reservedSteps = 100_000

	// trySteps is for fetching a pattern, and hitSteps for weighing one that matches against the others.
	trySteps = 4
	hitSteps = 32
	// responseSteps is for a $dnsrewrite rule that matches, whose record is compared with all the others.
	responseSteps = 1000
	// searchedPerStep is the bytes of a name that a search for text passes in one step.
	searchedPerStep = 8
)

const warnCostly = "its patterns are too costly for some names, on which the rest of them are not tried"

// effort is what one list may still spend on one name.
type effort struct {
	left int
	walk walk
}

func (e *effort) spend(steps int) { e.left -= steps }
func (e *effort) isSpent() bool   { return e.left < 0 }

// index is strings.Index, counted.
func (e *effort) index(name, text string) int {
	at := strings.Index(name, text)
	passed := at + len(text)
	if at < 0 {
		passed = len(name)
	}
	e.spend(2 + passed/searchedPerStep)
	return at
}

// effortFor returns what a list may spend on a step. Give it to settle afterwards.
func (x *patternIndex) effortFor(at *step) *effort {
	e, reused := x.efforts.Get().(*effort)
	if !reused {
		e = new(effort)
	}
	e.left = at.reserved + commonSteps - at.commonSpent
	return e
}

// settle charges the question for what the list spent beyond its reserve.
func (x *patternIndex) settle(at *step, e *effort) {
	at.commonSpent = max(at.commonSpent, commonSteps-max(e.left, 0))
	if e.isSpent() {
		x.ranOut.Store(true)
	}
	x.efforts.Put(e)
}

// rehearse tries a name of the greatest length, so that most lists which would run out are known once they are read.
func (x *patternIndex) rehearse() {
	const label = "abcdefghijklmnopqrstuvwxyz-0123456789_abcdefghijklmnopqrstuvwx"
	x.appendMatches(nil, label+strings.Repeat("."+label, 3), &step{})
}
