package block

// Running a regular expression. The regexp package is not used for that, because it can neither count its work nor
// be stopped, and one expression can take it a second. Its syntax package still parses and compiles them.

import (
	"regexp/syntax"
	"slices"
	"unicode/utf8"
)

// automaton is a compiled regular expression. It knows only ASCII, since the text of a name has all else escaped.
type automaton struct {
	states []state
	start  uint32
	// anchored says that a match can begin only where the name does.
	anchored bool
	// required is texts that every name which matches must hold.
	required []string
}

// state is a syntax.Inst, with its characters as a set of bits.
type state struct {
	op       syntax.InstOp
	out, arg uint32
	accepts  [utf8.RuneSelf / 64]uint64
}

func newAutomaton(tree *syntax.Regexp) (*automaton, error) {
	program, err := syntax.Compile(tree.Simplify())
	if err != nil {
		return nil, err
	}
	a := &automaton{
		start:    uint32(program.Start),
		anchored: program.StartCond()&syntax.EmptyBeginText != 0,
		required: requiredTexts(tree),
	}
	for i := range program.Inst {
		a.states = append(a.states, stateOf(&program.Inst[i]))
	}
	return a, nil
}

func stateOf(inst *syntax.Inst) state {
	s := state{op: inst.Op, out: inst.Out, arg: inst.Arg}
	for c := rune(0); c < utf8.RuneSelf && len(inst.Rune) > 0; c++ {
		if inst.MatchRune(c) {
			s.accepts[c/64] |= 1 << (c % 64)
		}
	}
	return s
}

func (s *state) takes(c rune) bool {
	return uint32(c) < utf8.RuneSelf && s.accepts[c/64]&(1<<(c%64)) != 0
}

// walk is the memory for following every way through an automaton at once (Thompson's algorithm).
type walk struct {
	here, next []uint32 // the states to visit at this character, and at the next
	// visited has, for each state, the turn at which it was last visited. Turns never repeat, so it is never cleared.
	visited []uint64
	turn    uint64
}

func (a *automaton) matches(name string, e *effort) bool {
	if slices.ContainsFunc(a.required, func(text string) bool { return e.index(name, text) < 0 }) {
		return false
	}
	if len(a.states) > e.left { // one character may visit them all
		e.spend(len(a.states))
		return false
	}
	w := &e.walk
	if missing := len(a.states) - len(w.visited); missing > 0 {
		w.visited = append(w.visited, make([]uint64, missing)...)
	}
	w.next = w.next[:0]
	for at := 0; at <= len(name) && !e.isSpent(); at++ {
		if at == 0 || !a.anchored {
			w.next = append(w.next, a.start)
		}
		if len(w.next) == 0 {
			return false
		}
		if a.advance(charAt(name, at-1), charAt(name, at), e) {
			return true
		}
	}
	return false
}

// charAt returns -1 outside the name, as the syntax package has it.
func charAt(name string, at int) rune {
	if at < 0 || at >= len(name) {
		return -1
	}
	return rune(name[at])
}

// advance takes every way past the character c, and reports whether one of them is a match before it.
func (a *automaton) advance(before, c rune, e *effort) (matched bool) {
	w := &e.walk
	w.turn++
	here, next := w.next, w.here[:0]
	for i := 0; i < len(here); i++ {
		if w.visited[here[i]] == w.turn {
			continue
		}
		w.visited[here[i]] = w.turn
		switch s := &a.states[here[i]]; s.op {
		case syntax.InstMatch:
			matched = true
		case syntax.InstAlt, syntax.InstAltMatch:
			here = append(here, s.out, s.arg)
		case syntax.InstNop, syntax.InstCapture:
			here = append(here, s.out)
		case syntax.InstEmptyWidth:
			if syntax.EmptyOp(s.arg)&^syntax.EmptyOpContext(before, c) == 0 {
				here = append(here, s.out)
			}
		default:
			if s.takes(c) {
				next = append(next, s.out)
			}
		}
	}
	e.spend(1 + len(here))
	w.here = here
	w.next = next
	return matched
}
