package config

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"github.com/rootward/rootward/internal/files"
)

// maxNesting keeps the parser's recursion shallow; real files nest four deep.
const maxNesting = 64

// ParseYAML gives any error its place in the named file.
func ParseYAML(name, text string) (*ast.File, error) {
	tokens := lexer.Tokenize(text)
	if err := checkEncoding(name, text, tokens); err != nil {
		return nil, err
	}
	tokens, ok := mendLists(tokens)
	if !ok {
		return nil, fmt.Errorf("%s: brackets nest more than %d deep", name, maxNesting)
	}
	file, err := parser.Parse(tokens, 0)
	if located, ok := errors.AsType[yaml.Error](err); ok && located.GetToken() != nil {
		at := located.GetToken().Position
		return nil, &files.LineError{
			File:    name,
			Line:    at.Line,
			Column:  at.Column,
			Problem: "not valid YAML: " + located.GetMessage(),
			Text:    lineOf(text, at.Line),
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return file, nil
}

// checkEncoding refuses bytes of a legacy code page anywhere but in a comment. Nothing says which
// code page it is, and the lexer has put U+FFFD in their place, which would make another path or name.
func checkEncoding(name, text string, tokens token.Tokens) error {
	if utf8.ValidString(text) {
		return nil
	}
	for _, t := range tokens {
		if t.Type != token.CommentType && strings.ContainsRune(t.Value, utf8.RuneError) {
			return &files.LineError{
				File:    name,
				Line:    t.Position.Line,
				Column:  t.Position.Column,
				Problem: "the text is in a legacy code page; save the file as UTF-8",
				Text:    t.Value,
			}
		}
	}
	return nil
}

// mendLists joins the tokens of a value such as 127.0.0.1:53, which the lexer, against YAML 1.2 §7.3.3,
// splits in a list within braces. It returns false if brackets nest too deep.
func mendLists(tokens token.Tokens) (mended token.Tokens, ok bool) {
	var open []token.Type
	for i := 0; i < len(tokens) && len(open) <= maxNesting; i++ {
		t := tokens[i]
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			open = append(open, t.Type)
		case token.SequenceEndType, token.MappingEndType:
			open = open[:max(len(open)-1, 0)]
		}
		inList := len(open) > 0 && open[len(open)-1] == token.SequenceStartType
		afterQuotes := t.Prev != nil && t.Prev.Indicator == token.QuotedScalarIndicator
		if inList && !afterQuotes {
			if text, count := splitValue(tokens[i:]); count > 0 {
				t = token.String(text, text, t.Position)
				i += count - 1
			}
		}
		mended.Add(t)
	}
	return mended, len(open) <= maxNesting
}

// splitValue returns the value that tokens start with, if a colon has split it, and how many of them it takes.
func splitValue(tokens token.Tokens) (text string, count int) {
	if isPlain(tokens[0]) { // a value such as ":53" has nothing before its colon
		text = tokens[0].Value
		tokens = tokens[1:]
		count = 1
	}
	if len(tokens) < 2 {
		return "", 0
	}
	colon, rest := tokens[0], tokens[1]
	adjoins := strings.HasPrefix(rest.Origin, rest.Value) // a space after the colon would make a key and a value
	if colon.Type != token.MappingValueType || !isPlain(rest) || !adjoins {
		return "", 0
	}
	return text + ":" + rest.Value, count + 2
}

func isPlain(t *token.Token) bool {
	return t.Indicator == token.NotIndicator && t.Type != token.InvalidType
}

func lineOf(text string, number int) string {
	if lines := strings.Split(text, "\n"); number >= 1 && number <= len(lines) {
		return strings.TrimSpace(lines[number-1])
	}
	return ""
}
