package block

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/netip"
	"slices"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/wire"
)

// MaxListSize bounds a list, as stored and unpacked.
const MaxListSize = 256 << 20

var errWebPage = errors.New("it is a web page, not a list")

// Parse reads a list, telling each line's format from the line, or an RPZ. The name is for errors.
func Parse(r io.Reader, name string) (*Set, error) {
	p := parser{Set: NewSet()}
	next, stop := iter.Pull2(files.Lines(r, MaxListSize))
	defer stop()
	for number := 1; ; number++ {
		raw, err, more := next()
		if !more || err != nil {
			return p.Set, err
		}
		line, first := bytes.TrimSpace(raw), p.Taken+p.Skipped == 0
		switch {
		case isComment(line):
		case first && line[0] == '<':
			return nil, errWebPage
		case first && startsZone(line):
			return p.Set, p.readRPZ(name, number, string(raw), next)
		case !p.readLine(line):
			p.skip(fmt.Sprintf("line %d: %.60q", number, line))
		}
	}
}

// Entry reads one name or rule, as a line of a list would give it, and adds it.
func (s *Set) Entry(text string) error {
	p, line, before := parser{Set: s, anyName: true}, bytes.TrimSpace([]byte(text)), s.Taken
	if len(line) == 0 || !p.readLine(line) || s.Taken == before {
		return fmt.Errorf("%.80q is not a name, *.name or ||name^", text)
	}
	return nil
}

type parser struct {
	*Set
	anyName bool // a single label counts as a name
	name    []byte
}

func (s *Set) skip(what string) {
	if s.Skipped++; s.Skipped == 1 {
		s.FirstSkipped = what
	}
}

func isComment(line []byte) bool {
	if len(line) > 2 && line[0] == '#' && line[1] == '#' && (line[2] == '.' || line[2] == '[') {
		return false // a cosmetic rule for every site
	}
	return len(line) == 0 || bytes.IndexByte([]byte("#!;"), line[0]) >= 0 || line[0] == '[' && line[len(line)-1] == ']'
}

// readLine reports whether the line was understood.
func (p *parser) readLine(line []byte) bool {
	first, rest := cutWord(line)
	switch {
	case first[0] == '|' || bytes.HasPrefix(first, []byte("@@")):
		return isComment(rest) && p.readAdblock(first)
	case bytes.Contains(first, []byte("=/")):
		return isComment(rest) && p.readDnsmasq(first)
	case !isComment(rest):
		return p.readHosts(first, rest)
	case bytes.HasPrefix(first, []byte("*.")):
		return p.take(first[2:], below(deny))
	case first[0] == '.':
		return p.take(first[1:], subtree(deny))
	case p.anyName:
		return p.take(first, exactly(deny))
	}
	return isBoilerplate(first) || hasTwoLabels(first) && p.take(first, exactly(deny))
}

func cutWord(text []byte) (word, rest []byte) {
	if i := slices.IndexFunc(text, func(c byte) bool { return c == ' ' || c == '\t' }); i >= 0 {
		return text[:i], bytes.TrimSpace(text[i:])
	}
	return text, nil
}

func hasTwoLabels(name []byte) bool { return bytes.IndexByte(name[:len(name)-1], '.') > 0 }

// isBoilerplate knows the names that hosts-style lists copy from the top of a real hosts file.
func isBoilerplate(word []byte) bool {
	for _, name := range [...]string{"localhost", "localhost.localdomain", "local", "broadcasthost", "0.0.0.0"} {
		if len(word) >= len(name) && bytes.EqualFold(bytes.TrimSuffix(word, []byte(".")), []byte(name)) {
			return true
		}
	}
	return len(word) > 4 && bytes.EqualFold(word[:4], []byte("ip6-")) && !hasTwoLabels(word)
}

// isSink reports whether an address is one that lists use to mean "nowhere".
func isSink(text []byte) bool {
	if string(text) == "0.0.0.0" || string(text) == "127.0.0.1" || string(text) == "0" {
		return true
	}
	addr, err := netip.ParseAddr(string(text))
	return err == nil && (addr.IsUnspecified() || addr.IsLoopback())
}

func (p *parser) readHosts(address, rest []byte) bool {
	rest, _, _ = bytes.Cut(rest, []byte("#"))
	understood, sink := true, isSink(address)
	for len(rest) > 0 {
		var word []byte
		if word, rest = cutWord(rest); isBoilerplate(word) {
			continue
		}
		r := exactly(deny)
		if bytes.HasPrefix(word, []byte("*.")) {
			word, r = word[2:], below(deny)
		}
		understood = sink && p.take(word, r) && understood
	}
	return understood
}

// readAdblock takes only the rules that are about whole names, whatever asks for them.
func (p *parser) readAdblock(text []byte) bool {
	a := deny
	if rest, exception := bytes.CutPrefix(text, []byte("@@")); exception {
		text, a = rest, allow
	}
	text, options, _ := bytes.Cut(text, []byte("$"))
	text, ended := bytes.CutSuffix(bytes.TrimSuffix(text, []byte("|")), []byte("^"))
	if !ended || len(options) > 0 && !bytes.EqualFold(options, []byte("important")) && !bytes.EqualFold(options, []byte("all")) {
		return false
	}
	if name, ok := bytes.CutPrefix(text, []byte("||*.")); ok {
		return p.take(name, below(a))
	}
	if name, ok := bytes.CutPrefix(text, []byte("||")); ok {
		return p.take(name, subtree(a))
	}
	name, ok := bytes.CutPrefix(text, []byte("|"))
	return ok && p.take(name, exactly(a))
}

func (p *parser) readDnsmasq(text []byte) bool {
	parts := bytes.Split(text, []byte("/"))
	option, target, a := string(bytes.ToLower(parts[0])), parts[len(parts)-1], deny
	forwards := option == "server=" || option == "local="
	switch {
	case len(parts) < 3:
		return false
	case forwards && string(target) == "#":
		a = allow
	case forwards && len(target) == 0, option == "address=" && (len(target) == 0 || string(target) == "#" || isSink(target)):
	default:
		return false
	}
	understood := true
	for _, name := range parts[1 : len(parts)-1] {
		understood = p.take(bytes.TrimPrefix(name, []byte(".")), subtree(a)) && understood
	}
	return understood
}

// take adds a rule if text is a host name. It allocates only for international ones.
func (p *parser) take(text []byte, r rule) bool {
	if slices.ContainsFunc(text, func(c byte) bool { return c >= 0x80 }) {
		ascii, _ := wire.ToASCII(string(text))
		text = []byte(ascii)
	}
	p.name = p.name[:0]
	numeric := true
	for label := range bytes.SplitSeq(bytes.TrimSuffix(text, []byte(".")), []byte(".")) {
		if len(label) == 0 || len(label) > 63 {
			return false
		}
		p.name, numeric = append(p.name, byte(len(label))), true
		for _, c := range label {
			if c-'A' < 26 {
				c |= 0x20
			}
			if c-'a' >= 26 && c-'0' >= 10 && c != '-' && c != '_' {
				return false
			}
			p.name, numeric = append(p.name, c), numeric && c-'0' < 10
		}
	}
	if p.name = append(p.name, 0); numeric || len(p.name) > wire.MaxNameLen { // a numeric last label is an address's
		return false
	}
	p.add(p.name, r)
	return true
}

// AsExceptions turns every rule for a name into one that allows it.
func (s *Set) AsExceptions() *Set {
	for _, slot := range s.index {
		if slot != 0 {
			e := s.entry(slot)
			e[1] = byte(exactly(min(rule(e[1]).own(), 1)*allow) | below(min(rule(e[1]).inherited(), 1)*allow))
		}
	}
	return s
}
