package unbound

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
)

// option is a keyword and its values. The keyword is the setting's name.
type option struct {
	draft.Setting
	values []string
}

func (o option) value() string { return o.values[0] }

// clause is a keyword such as "server:", and the options up to the next.
type clause struct {
	draft.Setting
	options []option
}

func isClause(keyword string) bool {
	switch keyword {
	case "server", "remote-control", "stub-zone", "forward-zone", "auth-zone", "view", "rpz",
		"python", "dynlib", "dnscrypt", "cachedb", "dnstap", "ipset":
		return true
	}
	return false
}

// leastValues is how many values an option takes even if they stand on later lines.
func leastValues(keyword string) int {
	switch keyword {
	case "local-zone", "local-zone-tag", "access-control", "access-control-tag", "access-control-view":
		return 2
	}
	return 1
}

// scanner cuts a file into words. In Unbound's syntax the end of a line is just a space, except to a comment.
type scanner struct {
	file string
	rest string
	line int
}

// skipSpace passes over comments too, and reports whether anything is left.
func (s *scanner) skipSpace() bool {
	for s.rest != "" {
		switch s.rest[0] {
		case '\n':
			s.line++
			s.rest = s.rest[1:]
		case ' ', '\t', '\f':
			s.rest = s.rest[1:]
		case '#':
			comment, _, _ := strings.Cut(s.rest, "\n")
			s.rest = s.rest[len(comment):]
		default:
			return true
		}
	}
	return false
}

// keyword returns the word before the colon with which text starts, if it does.
func keyword(text string) (word string, found bool) {
	const letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	rest := strings.TrimLeft(text, letters+"0123456789-")
	word = text[:len(text)-len(rest)]
	return word, strings.HasPrefix(rest, ":") && strings.IndexAny(word, letters) == 0
}

// atKeyword tells the next option from a value such as fd00::1 or https://example.org.
func (s *scanner) atKeyword() bool {
	word, found := keyword(s.rest)
	if !found {
		return false
	}
	isHex := strings.Trim(word, "0123456789abcdefABCDEF") == ""
	isDrive := len(word) == 1
	return !isHex && !isDrive && !strings.HasPrefix(s.rest[len(word):], "://")
}

func (s *scanner) word() (string, error) {
	ends, start := " \t\n\"'", 0
	if quote := s.rest[:1]; quote == `"` || quote == `'` {
		ends, start = quote+"\n", 1
	}
	end := start
	for end < len(s.rest) && strings.IndexByte(ends, s.rest[end]) < 0 {
		if s.rest[end] == '\\' && !strings.HasPrefix(s.rest[end+1:], "\n") {
			end++
		}
		end = min(end+1, len(s.rest))
	}
	if start > 0 && !strings.HasPrefix(s.rest[end:], s.rest[:1]) {
		return "", errors.New("a quotation mark is not closed")
	}
	word := s.rest[start:end]
	s.rest = s.rest[end+start:]
	return word, nil
}

// option reads a keyword, and the values up to the next.
func (s *scanner) option() (o option, err error) {
	o.Setting = draft.Setting{File: s.file, Line: s.line}
	word, found := keyword(s.rest)
	if !found {
		line, _, _ := strings.Cut(s.rest, "\n")
		return o, o.Errorf("want an option and a colon, such as \"port:\", not %.60q", line)
	}
	o.Name = strings.ToLower(word)
	s.rest = s.rest[len(word)+1:]
	if isClause(o.Name) {
		return o, nil
	}
	for s.skipSpace() && !s.atKeyword() {
		if s.line > o.Line && len(o.values) >= leastValues(o.Name) {
			break
		}
		value, err := s.word()
		if err != nil {
			return o, o.Errorf("%w", err)
		}
		o.values = append(o.values, value)
	}
	if len(o.values) < leastValues(o.Name) {
		return o, o.Errorf("a value is missing")
	}
	return o, nil
}

// parser joins a file and those it includes into clauses.
type parser struct {
	draft   *draft.Draft
	paths   paths
	clauses []clause
}

func (p *parser) read(file, text string) error {
	s := scanner{file: file, rest: text, line: 1}
	for s.skipSpace() {
		o, err := s.option()
		if err != nil {
			return err
		}
		switch {
		case isClause(o.Name):
			p.clauses = append(p.clauses, clause{Setting: o.Setting})
		case o.Name == "include" || o.Name == "include-toplevel":
			err = p.include(o)
		default:
			p.paths.notice(o)
			current := &p.clauses[len(p.clauses)-1]
			current.options = append(current.options, o)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *parser) include(o option) error {
	matches, err := p.expand(o)
	if err != nil {
		p.draft.Incomplete(o.Setting, err)
	}
	for _, path := range matches {
		if err := p.draft.Include(o.Setting, path, p.read); err != nil {
			return err
		}
	}
	return nil
}

// expand returns the files that an include names. As in a shell, a wildcard passes over hidden files.
func (p *parser) expand(o option) (matches []string, err error) {
	if len(o.values) > 1 {
		return nil, fmt.Errorf("want one file, not %.80q", strings.Join(o.values, " "))
	}
	pattern := p.paths.resolve(o.value())
	wild := strings.IndexAny(pattern, "*?[{")
	if wild < 0 {
		return []string{pattern}, nil
	}
	fixed, _ := filepath.Split(pattern[:wild])
	folder, err := p.draft.Locate(o.Setting, fixed)
	if err != nil {
		return nil, err
	}
	for _, alternative := range expandBraces(pattern[len(fixed):]) {
		found, err := glob(folder, alternative)
		if err != nil {
			return nil, err
		}
		matches = append(matches, found...)
	}
	return matches, nil
}
