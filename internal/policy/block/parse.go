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
	p := parser{set: NewSet(), bare: itself, wildcard: subtree}
	next, stop := iter.Pull2(files.Lines(r, MaxListSize))
	defer stop()
	for number := 1; ; number++ {
		raw, err, more := next()
		if !more || err != nil {
			p.endLocalZone()
			if p.set.patterns != nil {
				p.set.patterns.rehearse()
			}
			return p.set, err
		}
		line := bytes.TrimSpace(raw)
		switch {
		case isComment(line):
			p.readHeader(line)
		case p.set.Taken+p.set.Skipped == 0 && line[0] == '<':
			return nil, errWebPage
		case p.set.Taken == 0 && startsZone(line):
			p.set.zone = newZoneRules()
			return p.set, p.set.readZone(name, zoneText{first: string(raw), firstNumber: number, rest: next})
		default:
			if err := p.readLine(line); err != nil {
				place := func() string { return fmt.Sprintf("line %d: %.60q", number, line) }
				p.set.skip(blameEncoding(line, err), place)
			}
		}
	}
}

// Entry adds one of the owner's rules. It is written like a line of a list, but *.name leaves out the name itself.
func (s *Set) Entry(text string) error {
	p := parser{set: s, bare: itself, wildcard: below, anyName: true}
	line := bytes.TrimSpace([]byte(text))
	before := s.Taken
	var err error
	if !isComment(line) {
		err = p.readLine(line)
		p.endLocalZone()
	}
	if err == nil && s.Taken == before {
		err = errNotARule
	}
	if err != nil {
		return fmt.Errorf("%.80q: %w", text, err)
	}
	return nil
}

type parser struct {
	set      *Set
	bare     rule // the scope of a name by itself
	wildcard rule // the scope of *.name
	anyName  bool // a single label counts as a name
	name     []byte
	zone     localZone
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

// readLine returns why the line, or a part of it, was not taken.
func (p *parser) readLine(line []byte) error {
	first, rest := cutWord(line)
	switch {
	case first[0] == '|':
		return p.readAdblock(line, first, rest)
	case isPlain(first):
	case isUnbound(first):
		return p.readUnbound(line)
	case isDnsmasq(first):
		return p.readDnsmasq(first, rest)
	case isAdblock(first):
		return p.readAdblock(line, first, rest)
	}
	switch {
	case !isComment(rest):
		return p.readHosts(first, rest)
	case bytes.HasPrefix(first, []byte("*.")):
		return p.take(first[2:], rule(deny)|p.wildcard)
	case first[0] == '.':
		return p.take(first[1:], rule(deny)|subtree|adblockStyle)
	case p.anyName:
	case isBoilerplate(first):
		return nil
	case !hasTwoLabels(first):
		return errNotARule
	}
	return p.take(first, rule(deny)|p.bare)
}

// readHeader knows the comments by which oisd and HaGeZi say that each bare name stands for those below it too.
func (p *parser) readHeader(comment []byte) {
	if p.set.Taken > 0 {
		return
	}
	text := bytes.Join(bytes.Fields(bytes.TrimLeft(comment, "#!")), []byte(" "))
	if isAnyOf(text, "Syntax: Domains (wildcards) without *.", "Syntax: Domains (without subdomains)") {
		p.bare = subtree
	}
}

// isPlain is a short cut past the tests for other styles.
func isPlain(word []byte) bool {
	return !slices.ContainsFunc(word, func(c byte) bool { return c != '.' && !isHostChar(c) })
}

// isHostChar is for text in lower case.
func isHostChar(c byte) bool {
	isLetter := c >= 'a' && c <= 'z'
	return isLetter || isDigit(c) || c == '-' || c == '_'
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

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
	return err == nil && isSinkAddress(addr)
}

func isSinkAddress(addr netip.Addr) bool { return addr.IsUnspecified() || addr.IsLoopback() }

func (p *parser) readHosts(address, rest []byte) (err error) {
	rest, _, _ = bytes.Cut(rest, []byte("#"))
	sink := isSink(address)
	for len(rest) > 0 {
		var word []byte
		word, rest = cutWord(rest)
		if isBoilerplate(word) {
			continue
		}
		scope := itself
		if bytes.HasPrefix(word, []byte("*.")) {
			word, scope = word[2:], p.wildcard
		}
		if !sink || p.take(word, rule(deny)|scope) != nil {
			err = errNotARule
		}
	}
	return err
}

// take adds a rule if text is a host name.
func (p *parser) take(text []byte, r rule) error {
	if !p.spell(text) {
		return errNotARule
	}
	p.set.add(p.name, r)
	return nil
}

// spell puts text in p.name in wire form, if it is a host name. It allocates only for international ones.
func (p *parser) spell(text []byte) bool {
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
			if !isHostChar(c) {
				return false
			}
			p.name = append(p.name, c)
			numeric = numeric && isDigit(c)
		}
	}
	p.name = append(p.name, 0)
	return !numeric && len(p.name) <= wire.MaxNameLen // a numeric last label is an address's
}
