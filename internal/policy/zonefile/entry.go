package zonefile

// Splitting a file into entries, and those into words (RFC 1035 §5.1).

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/files"
)

// Bounds on an entry in parentheses. The largest record has 64 KiB, and an escape takes four bytes for one.
const (
	maxEntrySize  = 512 << 10
	maxEntryLines = 10_000
	// maxRereads bounds how often the lines after an unclosed parenthesis are read again.
	maxRereads = 100
)

type line struct {
	text   string
	number int
}

// entry is a directive or a record: one line, or several that parentheses join.
type entry struct {
	lines []line
	// words are as they were written, with their quotes and escapes.
	words   []string
	comment string

	depth     int    // of parentheses
	openQuote string // the word so far, if a line has ended inside quotes
}

// fault is what is wrong with an entry, or with one word of it.
type fault struct{ word, problem string }

func (f *fault) Error() string { return f.problem }

// lacksOwner reports whether the entry starts with a blank, and so belongs to the owner before it.
func (e *entry) lacksOwner() bool { return isBlank(e.lines[0].text[0]) }

// startsWithHash reports whether the entry may be meant as a comment. RFC 1035 has no such, but people write them.
func (e *entry) startsWithHash() bool { return e.lines[0].text[0] == '#' }

// place says where in the entry an error is.
func (e *entry) place(file string, err error) *files.LineError {
	if f, ok := errors.AsType[*fault](err); ok && f.word != "" {
		for _, l := range e.lines {
			if code, _, _ := strings.Cut(l.text, ";"); strings.Contains(code, f.word) {
				return files.ErrorAt(file, l.number, l.text, f.word, f.problem)
			}
		}
	}
	first := e.lines[0]
	return files.ErrorAt(file, first.number, first.text, strings.TrimSpace(first.text), err.Error())
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' || c == '\r' || c == '\f' }

// scan adds the words of one line.
func (e *entry) scan(text string) error {
	if e.openQuote != "" {
		text = e.openQuote + text
		e.openQuote = ""
	}
	for text != "" {
		length := 1
		switch c := text[0]; {
		case isBlank(c):
		case c == ';':
			e.addComment(text)
			return nil
		case c == '(':
			e.depth++
		case c == ')' && e.depth == 0:
			return &fault{")", "this parenthesis was never opened"}
		case c == ')':
			e.depth--
		default:
			length = wordLength(text)
			if length < 0 {
				return e.leaveQuoteOpen(text)
			}
			e.words = append(e.words, text[:length])
		}
		text = text[length:]
	}
	return nil
}

func (e *entry) addComment(text string) {
	if e.comment == "" {
		e.comment = text
	}
}

// leaveQuoteOpen lets quoted text go on to the next line, in parentheses or after a backslash.
func (e *entry) leaveQuoteOpen(word string) error {
	backslashes := len(word) - len(strings.TrimRight(word, `\`))
	escaped := backslashes%2 == 1
	if !escaped && e.depth == 0 {
		return &fault{word, "the closing quote is missing"}
	}
	if escaped {
		word = word[:len(word)-1]
	}
	e.openQuote = word + `\010`
	return nil
}

// wordLength returns the length of the word that text starts with, or -1 if it has a quote that is not closed.
func wordLength(text string) int {
	quoted := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case isBlank(c), c == ';', c == '(', c == ')':
			return i
		}
	}
	if quoted {
		return -1
	}
	return len(text)
}

func unquote(word string) string {
	if len(word) >= 2 && word[0] == '"' && word[len(word)-1] == '"' {
		return word[1 : len(word)-1]
	}
	return word
}

// splitter yields the entries of one file.
type splitter struct {
	file   string
	source func() (string, error)

	linesRead int
	again     []line // to be read before any more from source
	rereads   int
	current   entry
}

func (s *splitter) nextLine() (line, error) {
	if len(s.again) > 0 {
		l := s.again[0]
		s.again = s.again[1:]
		return l, nil
	}
	text, err := s.source()
	s.linesRead++
	return line{text, s.linesRead}, err
}

// next reads an entry into s.current, which may have no words. After a *fault, it can be called again.
func (s *splitter) next() error {
	e := &s.current
	*e = entry{lines: e.lines[:0], words: e.words[:0]}
	for size := 0; size <= maxEntrySize && len(e.lines) < maxEntryLines; {
		l, err := s.nextLine()
		if errors.Is(err, io.EOF) && len(e.lines) > 0 {
			break
		}
		if err != nil {
			return err
		}
		e.lines = append(e.lines, l)
		size += len(l.text)
		if !e.isHashComment(l.text) {
			err = e.scan(l.text)
		}
		complete := e.depth == 0 && e.openQuote == ""
		if err != nil || complete {
			return err
		}
		if e.startsWithHash() {
			break
		}
	}
	return s.giveUpOnParenthesis()
}

// isHashComment is false for a line that starts an entry with #, since that may be an owner's name.
func (e *entry) isHashComment(text string) bool {
	mayBeOwner := len(e.lines) == 1 && strings.HasPrefix(text, "#")
	return !mayBeOwner && e.openQuote == "" && strings.HasPrefix(strings.TrimLeft(text, " \t"), "#")
}

// giveUpOnParenthesis keeps one odd line from taking those after it along.
func (s *splitter) giveUpOnParenthesis() error {
	const problem = "a parenthesis or quote is never closed"
	e := &s.current
	if len(e.lines) > 1 {
		s.rereads++
		s.again = slices.Concat(e.lines[1:], s.again)
	}
	if s.rereads > maxRereads {
		return e.place(s.file, errors.New(problem))
	}
	return &fault{problem: problem}
}
