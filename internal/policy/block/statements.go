package block

import (
	"errors"
	"io"
	"strings"
)

// maxStatementLines is how far the bracket that ends a record is looked for.
const maxStatementLines = 64

// statement is a record or a directive of a zone file, on one line and without comments. Its text is never blank.
type statement struct {
	line int
	text string
	// unbalanced is set if it would swallow what follows it.
	unbalanced bool
}

// statements cuts a zone file into them.
type statements struct {
	read  func() ([]byte, error, bool)
	ahead []string // lines that have been read, but not used
	line  int      // the number of the last one used
}

// peek returns the line that is i after the next, or io.EOF.
func (s *statements) peek(i int) (string, error) {
	for len(s.ahead) <= i {
		line, err, more := s.read()
		if !more {
			return "", io.EOF
		}
		if err != nil {
			return "", err
		}
		s.ahead = append(s.ahead, string(line))
	}
	return s.ahead[i], nil
}

func (s *statements) use(lines int) {
	s.ahead = s.ahead[:copy(s.ahead, s.ahead[lines:])]
	s.line += lines
}

// next returns io.EOF after the last.
func (s *statements) next() (statement, error) {
	for {
		line, err := s.peek(0)
		if err != nil {
			return statement{}, err
		}
		if trimmed := strings.TrimSpace(line); trimmed != "" && trimmed[0] != '#' && trimmed[0] != ';' {
			return s.join()
		}
		s.use(1)
	}
}

// join makes a statement of the next line, and of those that its brackets hold.
func (s *statements) join() (statement, error) {
	joined := statement{line: s.line + 1}
	depth := 0
	for i := range maxStatementLines {
		line, err := s.peek(i)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return joined, err
		}
		code, opened, quotesClose := scanLine(line)
		depth += opened
		if !quotesClose || depth < 0 {
			break
		}
		joined.text += code
		if depth == 0 {
			s.use(i + 1)
			return joined, nil
		}
		joined.text += " "
	}
	joined.text = s.ahead[0]
	joined.unbalanced = true
	s.use(1)
	return joined, nil
}

// scanLine returns a line without its comment, and how many more brackets it opens than it closes.
func scanLine(line string) (code string, opened int, quotesClose bool) {
	quoted := false
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '(':
			opened++
		case c == ')':
			opened--
		case c == ';':
			return line[:i], opened, true
		}
	}
	return line, opened, !quoted
}
