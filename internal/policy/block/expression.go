package block

import (
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"strings"
)

// A regular expression is matched in time proportional to its steps times the length of the name.
const (
	maxExpressions     = 5000
	maxExpressionLen   = 8192
	maxExpressionSteps = 100_000 // of all in one list
)

// compile returns a regular expression's matcher, and texts that every name which it matches must hold.
func (x *patternIndex) compile(expression string) (matcher, []string, error) {
	if x.expressions == maxExpressions || len(expression) > maxExpressionLen {
		const format = "a list may have %d regular expressions, of %d characters each"
		return nil, nil, concern{fmt.Errorf(format, maxExpressions, maxExpressionLen)}
	}
	tree, err := syntax.Parse(expression, syntax.Perl|syntax.FoldCase)
	if bad, ok := errors.AsType[*syntax.Error](err); ok {
		return nil, nil, concern{fmt.Errorf("the regular expression has %s at %.20q", bad.Code, bad.Expr)}
	}
	steps := countSteps(tree)
	if x.expressionSteps+steps > maxExpressionSteps {
		const format = "a list's regular expressions may have %d steps in all"
		return nil, nil, concern{fmt.Errorf(format, maxExpressionSteps)}
	}
	compiled, err := regexp.Compile("(?i)" + expression)
	if err != nil {
		return nil, nil, concern{err}
	}
	x.expressions++
	x.expressionSteps += steps
	return compiled, requiredTexts(tree), nil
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
