package block

// Rules in Adblock style, as AdGuard defines them for DNS: ["@@"] pattern ["$" modifiers].

import (
	"bytes"
	"errors"
	"slices"
	"strings"
)

var errTooWide = concern{errors.New("it would match every name; if that is meant, write ||*^")}

// isAdblock reports whether a line's first word has any mark of this style.
func isAdblock(word []byte) bool {
	word = bytes.TrimPrefix(word, []byte("*."))
	return slices.ContainsFunc(word, func(c byte) bool {
		return c == '|' || c == '^' || c == '*' || c == '$' || c == '@' || c == '/'
	})
}

// adblockRule is a rule cut into its parts.
type adblockRule struct {
	exception bool
	pattern   []byte
	modifiers []byte
}

func splitAdblock(text []byte) (r adblockRule) {
	r.pattern, r.exception = bytes.CutPrefix(text, []byte("@@"))
	if isExpression(r.pattern) {
		return r
	}
	at := bytes.IndexByte(r.pattern, '$')
	if bytes.HasPrefix(r.pattern, []byte("/")) { // within the slashes, $ is the end of the name
		at = bytes.LastIndex(r.pattern, []byte("/$")) + 1
	}
	if at >= 0 && r.pattern[at] == '$' {
		r.modifiers = r.pattern[at+1:]
		r.pattern = r.pattern[:at]
	}
	return r
}

func isExpression(pattern []byte) bool {
	return len(pattern) > 2 && pattern[0] == '/' && pattern[len(pattern)-1] == '/'
}

// isStrayMarks keeps a lone "||", or a row of stars, from blocking everything.
func (r adblockRule) isStrayMarks() bool {
	return len(bytes.Trim(r.pattern, "*|^.:/")) == 0 && !isExpression(r.pattern) && string(r.pattern) != "||*^"
}

// plainAction returns the rule's action, or none if it has a modifier that only a pattern can hold.
func (r adblockRule) plainAction() action {
	switch {
	case len(r.modifiers) == 0, bytes.EqualFold(r.modifiers, []byte("all")):
		return r.either(deny, allow)
	case bytes.EqualFold(r.modifiers, []byte("important")):
		return r.either(denyImportant, allowImportant)
	}
	return none
}

func (r adblockRule) either(asBlock, asException action) action {
	if r.exception {
		return asException
	}
	return asBlock
}

// readAdblock takes a line, and its first word and the rest. It allocates only for a pattern.
func (p *parser) readAdblock(line, first, rest []byte) error {
	text := first
	if !isComment(rest) { // only the value of a modifier may hold spaces
		if bytes.IndexByte(first, '$') < 0 {
			return errNotARule
		}
		text, _, _ = bytes.Cut(line, []byte(" #"))
	}
	r := splitAdblock(bytes.TrimSpace(text))
	name, scope := splitMask(r.pattern).asName()
	if a := r.plainAction(); a != none && scope != 0 {
		return p.take(name, rule(a)|scope|adblockStyle)
	}
	return p.set.addPattern(string(bytes.TrimSpace(text)), r)
}

func (s *Set) addPattern(text string, r adblockRule) error {
	p := &pattern{text: text, action: r.either(deny, allow)}
	modifiers, err := p.readModifiers(r)
	if err != nil {
		return err
	}
	isNarrowed := p.except != nil || !p.types.empty() || !p.clients.empty()
	if r.isStrayMarks() && !isNarrowed {
		return errTooWide
	}
	if s.patterns == nil {
		s.patterns = &patternIndex{filed: map[string][]*pattern{}}
	}
	spelling, required, err := p.readPattern(r.pattern, s.patterns)
	if err != nil {
		return err
	}
	p.identity = identityOf(r, spelling, modifiers)
	if err := s.patterns.add(p, required); err != nil {
		return err
	}
	s.Taken++
	return nil
}

// readPattern sets the matcher. It returns the pattern's usual spelling, and texts that a name must hold to match.
func (p *pattern) readPattern(text []byte, index *patternIndex) (spelling string, required []string, err error) {
	if isExpression(text) {
		a, err := index.compile(string(text[1 : len(text)-1]))
		if err != nil {
			return "", nil, err
		}
		p.matcher = a
		return string(text), a.required, nil
	}
	m, err := splitMask(text).normalised()
	if err != nil {
		return "", nil, err
	}
	g := m.glob()
	p.matcher = g
	return m.spelling(), g.parts, nil
}

// identityOf agrees with rule.text for the rules that both can write.
func identityOf(r adblockRule, spelling string, modifiers []string) string {
	if r.exception {
		spelling = "@@" + spelling
	}
	if len(modifiers) == 0 {
		return spelling
	}
	slices.Sort(modifiers)
	return spelling + "$" + strings.Join(modifiers, ",")
}
