package block

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/netip"
	"slices"
	"unicode/utf8"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/wire"
)

// MaxListSize bounds a list, as stored and unpacked.
const MaxListSize = 256 << 20

const maxLabelLen = 63

var errWebPage = errors.New("it is a web page, not a list")

// Parse reads a list, telling each line's format from the line, or an RPZ. The name is for errors.
func Parse(r io.Reader, name string) (*Set, error) {
	p := parser{set: NewSet()}
	next, stop := iter.Pull2(files.Lines(r, MaxListSize))
	defer stop()
	for number := 1; ; number++ {
		raw, err, more := next()
		if !more || err != nil {
			return p.set, err
		}
		line := bytes.TrimSpace(raw)
		first := p.set.Taken+p.set.Skipped == 0
		switch {
		case isComment(line):
		case first && line[0] == '<':
			return nil, errWebPage
		case first && startsZone(line):
			zone := NewZone()
			return zone, zone.readRPZ(name, number, string(raw), next)
		default:
			understood := p.readLine(line)
			if !understood {
				p.set.skip(fmt.Sprintf("line %d: %.60q", number, line))
			}
		}
	}
}

// Entry reads one name or rule, as a line of a list would give it, and adds it.
func (s *Set) Entry(text string) error {
	p := parser{set: s, anyName: true}
	line := bytes.TrimSpace([]byte(text))
	before := s.Taken
	understood := len(line) > 0 && p.readLine(line)
	if !understood || s.Taken == before {
		return fmt.Errorf("%.80q is not a name, *.name or ||name^", text)
	}
	return nil
}

type parser struct {
	set     *Set
	anyName bool // a single label counts as a name
	name    []byte
}

func isComment(line []byte) bool {
	if len(line) == 0 {
		return true
	}
	switch line[0] {
	case '#':
		return !isCosmeticRule(line)
	case '!', ';':
		return true
	case '[': // a header, such as [Adblock Plus 2.0]
		return line[len(line)-1] == ']'
	}
	return false
}

// isCosmeticRule knows the Adblock rules that hide part of every site's pages.
func isCosmeticRule(line []byte) bool {
	return bytes.HasPrefix(line, []byte("##.")) || bytes.HasPrefix(line, []byte("##["))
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
	case isBoilerplate(first):
		return true
	}
	return hasTwoLabels(first) && p.take(first, exactly(deny))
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
		word, rest = cutWord(rest)
		if isBoilerplate(word) {
			continue
		}
		r := exactly(deny)
		if bytes.HasPrefix(word, []byte("*.")) {
			word, r = word[2:], below(deny)
		}
		taken := sink && p.take(word, r)
		understood = understood && taken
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
	if !ended || !coversEveryRequest(options) {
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

// coversEveryRequest reports whether an Adblock rule's options leave it as wide as it is without them.
func coversEveryRequest(options []byte) bool {
	return len(options) == 0 || bytes.EqualFold(options, []byte("important")) || bytes.EqualFold(options, []byte("all"))
}

// readDnsmasq reads option=/name/name/target.
func (p *parser) readDnsmasq(text []byte) bool {
	fields := bytes.Split(text, []byte("/"))
	if len(fields) < 3 {
		return false
	}
	last := len(fields) - 1
	a := dnsmasqAction(bytes.ToLower(fields[0]), fields[last])
	if a == none {
		return false
	}
	understood := true
	for _, name := range fields[1:last] {
		taken := p.take(bytes.TrimPrefix(name, []byte(".")), subtree(a))
		understood = understood && taken
	}
	return understood
}

// dnsmasqAction returns none for a line that sends names to a real server or address.
func dnsmasqAction(option, target []byte) action {
	switch string(option) {
	case "server=", "local=":
		if string(target) == "#" {
			return allow
		}
		if len(target) == 0 {
			return deny
		}
	case "address=":
		if len(target) == 0 || string(target) == "#" || isSink(target) {
			return deny
		}
	}
	return none
}

// take adds a rule if text is a host name. It allocates only for international ones.
func (p *parser) take(text []byte, r rule) bool {
	if slices.ContainsFunc(text, func(c byte) bool { return c >= utf8.RuneSelf }) {
		ascii, _ := wire.ToASCII(string(text))
		text = []byte(ascii)
	}
	p.name = p.name[:0]
	numeric := true
	for label := range bytes.SplitSeq(bytes.TrimSuffix(text, []byte(".")), []byte(".")) {
		if len(label) == 0 || len(label) > maxLabelLen {
			return false
		}
		p.name = append(p.name, byte(len(label)))
		numeric = true
		for _, c := range label {
			if c >= 'A' && c <= 'Z' {
				c += 'a' - 'A'
			}
			isLetter := c >= 'a' && c <= 'z'
			isDigit := c >= '0' && c <= '9'
			if !isLetter && !isDigit && c != '-' && c != '_' {
				return false
			}
			p.name = append(p.name, c)
			numeric = numeric && isDigit
		}
	}
	p.name = append(p.name, 0)
	if numeric || len(p.name) > wire.MaxNameLen { // a numeric last label is an address's
		return false
	}
	p.set.add(p.name, r)
	return true
}
