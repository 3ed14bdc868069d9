package block

import (
	"errors"
	"fmt"
	"regexp/syntax"
	"strings"
	"unicode/utf8"
)

// These bound the time and memory for compiling. Matching has its own bound, in effort.go.
const (
	maxExpressions     = 5000
	maxExpressionLen   = 8192
	maxExpressionSteps = 100_000 // of all in one list
	// wideClassSteps is for a class that may span Unicode, whose letter cases take milliseconds to work out.
	wideClassSteps = 250
)

var errTooManySteps = concern{fmt.Errorf("a list's regular expressions may have %d steps in all", maxExpressionSteps)}

func (x *patternIndex) compile(expression string) (*automaton, error) {
	if x.expressions == maxExpressions || len(expression) > maxExpressionLen {
		const format = "a list may have %d regular expressions, of %d characters each"
		return nil, concern{fmt.Errorf(format, maxExpressions, maxExpressionLen)}
	}
	if err := x.addSteps(wideClassSteps * countWideClasses(expression)); err != nil {
		return nil, err
	}
	tree, err := syntax.Parse(expression, syntax.Perl|syntax.FoldCase)
	if bad, ok := errors.AsType[*syntax.Error](err); ok {
		return nil, concern{fmt.Errorf("the regular expression has %s at %.20q", bad.Code, bad.Expr)}
	}
	if err := x.addSteps(countSteps(tree)); err != nil {
		return nil, err
	}
	compiled, err := newAutomaton(tree)
	if err != nil {
		return nil, concern{err}
	}
	x.expressions++
	return compiled, nil
}

func (x *patternIndex) addSteps(steps int) error {
	if x.expressionSteps+steps > maxExpressionSteps {
		return errTooManySteps
	}
	x.expressionSteps += steps
	return nil
}

// countWideClasses counts Unicode's named classes, and the ranges that end beyond ASCII.
func countWideClasses(expression string) int {
	count := strings.Count(expression, `\p`) + strings.Count(expression, `\P`) + strings.Count(expression, `-\x{`)
	for i := 1; i < len(expression); i++ {
		if expression[i-1] == '-' && expression[i] >= utf8.RuneSelf {
			count++
		}
	}
	return count
}

// countSteps estimates the size of the compiled program, in which repetitions are written out.
func countSteps(tree *syntax.Regexp) int {
	steps := 1
	if tree.Op == syntax.OpLiteral {
		steps = len(tree.Rune)
	}
	for _, sub := range tree.Sub {
		steps += countSteps(sub)
	}
	if tree.Op == syntax.OpRepeat {
		steps *= max(tree.Min, tree.Max, 1)
	}
	return steps
}

func requiredTexts(tree *syntax.Regexp) (texts []string) {
	if tree.Op == syntax.OpLiteral {
		return []string{strings.ToLower(string(tree.Rune))}
	}
	if tree.Op == syntax.OpConcat || tree.Op == syntax.OpCapture {
		for _, sub := range tree.Sub {
			texts = append(texts, requiredTexts(sub)...)
		}
	}
	return texts
}
