package zonefile

import (
	"errors"
	"io"
	"io/fs"
	"regexp"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/wire"
)

// source feeds the parser one file a byte at a time, and so always knows which line it is on.
type source struct {
	reader *Reader
	name   string
	next   func() (string, error)

	line    string // the last one that was not blank, as written
	number  int    // of that line
	read    int    // lines so far
	pending string
}

func (s *source) errorAt(text, problem string) error {
	return files.ErrorAt(s.name, s.number, s.line, text, problem)
}

// ReadByte is what miekg/dns uses when it is there.
func (s *source) ReadByte() (byte, error) {
	if s.pending == "" {
		if err := s.advance(); err != nil {
			return 0, err
		}
	}
	s.reader.current = s
	c := s.pending[0]
	s.pending = s.pending[1:]
	return c, nil
}

func (s *source) advance() error {
	line, err := s.next()
	if err != nil {
		return err
	}
	s.read++
	if trimmed := strings.TrimSpace(line); trimmed == "" || trimmed[0] == '#' { // not RFC 1035, but people write it
		s.pending = "\n"
		return nil
	}
	s.line = line
	s.number = s.read
	line, err = s.withALabels(line)
	if err != nil {
		return err
	}
	if line[0] == '$' {
		line = s.reader.directive(line)
	}
	s.pending = line + "\n"
	return nil
}

// directive notes what the parser keeps to itself, and gives $GENERATE the $TTL, which the parser does not.
func (r *Reader) directive(line string) string {
	code, _, _ := strings.Cut(line, ";")
	words := strings.Fields(code)
	switch name := strings.ToUpper(words[0]); {
	case len(words) < 2:
	case name == "$ORIGIN" && r.FirstOrigin == "":
		r.FirstOrigin, _ = names.Parse(words[1])
	case name == "$TTL":
		r.ttl = words[1]
	case name == "$GENERATE" && generateLacksTTL(words):
		end := regexp.MustCompile(`^(\s*\S+){3}`).FindStringIndex(line)
		if end != nil {
			return line[:end[1]] + " " + r.ttl + line[end[1]:]
		}
	}
	return line
}

// generateLacksTTL takes the words of "$GENERATE range owner [ttl] [IN] [ttl] type data".
func generateLacksTTL(words []string) bool {
	isTTL := func(word string) bool { return word[0] >= '0' && word[0] <= '9' }
	if len(words) <= 4 || isTTL(words[3]) {
		return false
	}
	return !strings.EqualFold(words[3], "IN") || !isTTL(words[4])
}

// withALabels converts international names, but not quoted text, comments, paths or the words of a TXT record.
func (s *source) withALabels(line string) (converted string, err error) {
	if names.IsASCII(line) {
		return line, nil
	}
	literal := false
	token := regexp.MustCompile(`"(?:[^"\\]|\\.)*"|;.*|[^\s";()]+`) // quoted text, a comment or a word
	converted = token.ReplaceAllStringFunc(line, func(word string) string {
		if literal || word[0] == '"' || word[0] == ';' {
			return word
		}
		literal = slices.Contains([]string{"TXT", "SPF", "$INCLUDE"}, strings.ToUpper(word))
		ascii, bad := wire.ToASCII(word)
		if bad != nil || ascii == "" { // some characters, such as a soft hyphen, map to nothing
			err = s.errorAt(word, "not a valid international name")
		}
		return ascii
	})
	return converted, err
}

func (s *source) Read(p []byte) (n int, err error) {
	if len(p) == 0 {
		return 0, nil
	}
	p[0], err = s.ReadByte()
	if err != nil {
		return 0, err
	}
	return 1, nil
}

// Stat and Close make a source an fs.File.
func (s *source) Stat() (fs.FileInfo, error) { return nil, errors.ErrUnsupported }
func (s *source) Close() error               { return nil }

var _ io.ByteReader = (*source)(nil)
