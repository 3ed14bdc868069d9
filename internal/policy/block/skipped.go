package block

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// errNotARule is for the lines that DNS has no use for, of which lists made for browsers are full.
var errNotARule = errors.New("it is not a name, *.name, ||name^ or another rule for DNS")

// concern is the error for a line that was evidently meant for a resolver, so that skipping it calls for a warning.
type concern struct{ error }

// blameEncoding returns why a line was skipped: for the reason given, unless it is in some legacy code page.
func blameEncoding(line []byte, why error) error {
	if utf8.Valid(line) {
		return why
	}
	return concern{errors.New("it is not UTF-8; save the file as UTF-8")}
}

// concerns is what a Set has to warn of.
type concerns struct {
	first string
	count int
}

func (c *concerns) add(describe func() string) {
	c.count++
	if c.count == 1 {
		c.first = describe()
	}
}

// String is empty if there is none.
func (c concerns) String() string {
	if c.count > 1 {
		return fmt.Sprintf("%s (and %d more)", c.first, c.count-1)
	}
	return c.first
}

// skip counts a line that was not taken. The function gives its place and text.
func (s *Set) skip(why error, line func() string) {
	s.Skipped++
	if s.Skipped == 1 {
		s.FirstSkipped = line()
	}
	if _, matters := errors.AsType[concern](why); matters {
		s.concerns.add(func() string { return fmt.Sprintf("skipped %s: %v", line(), why) })
	}
}

// CheckClientNames adds a warning for each name in a $client modifier that is not one of views.
func (s *Set) CheckClientNames(views []string) *Set {
	if s.patterns == nil {
		return s
	}
	for _, name := range s.patterns.views {
		if !slices.ContainsFunc(views, func(view string) bool { return strings.EqualFold(view, name) }) {
			const format = "$client names %.60q, but no view is called that"
			s.concerns.add(func() string { return fmt.Sprintf(format, name) })
		}
	}
	return s
}

// concernsText is empty if there is nothing to warn of.
func (s *Set) concernsText() string {
	text := s.concerns.String()
	if s.patterns == nil || !s.patterns.ranOut.Load() {
		return text
	}
	return strings.TrimPrefix(text+"; "+warnCostly, "; ")
}

// Warning says why the list may not do what its user expects, or returns "".
func (s *Set) Warning() string {
	switch {
	case s.Taken+s.Skipped == 0:
		return "it holds no entry"
	case s.Skipped <= s.Taken, s.Skipped <= s.concerns.count:
		return s.concernsText()
	case s.Taken == 0:
		return "it holds no entry that Rootward can use; it begins with " + s.FirstSkipped
	}
	const format = "%d of its %d lines were skipped, beginning with %s"
	return fmt.Sprintf(format, s.Skipped, s.Skipped+s.Taken, s.FirstSkipped)
}
