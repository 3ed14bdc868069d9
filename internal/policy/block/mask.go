package block

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/wire"
)

// anchor is where in a name a mask must begin.
type anchor uint8

const (
	anywhere anchor = iota
	atLabel         // ||
	atStart         // | or ://
)

// mask is the part of an Adblock rule that is matched against names, unless that is a regular expression.
type mask struct {
	start anchor
	body  []byte // in which * is any text
	ends  bool   // the name must end where the body does
}

func splitMask(text []byte) (m mask) {
	switch {
	case bytes.HasPrefix(text, []byte("||")):
		m = mask{start: atLabel, body: text[2:]}
	case bytes.HasPrefix(text, []byte("|")):
		m = mask{start: atStart, body: text[1:]}
	case bytes.HasPrefix(text, []byte("://")):
		m = mask{start: atStart, body: text[3:]}
	default:
		m = mask{start: anywhere, body: text}
	}
	for _, end := range [...]string{"^", "^|", "^*", "|"} {
		if body, found := bytes.CutSuffix(m.body, []byte(end)); found {
			m.body = bytes.TrimSuffix(body, []byte("."))
			m.ends = true
			break
		}
	}
	return m
}

// asName returns the name and scope of a mask that says no more than those. For any other, the scope is zero.
func (m mask) asName() (name []byte, scope rule) {
	name = m.body
	switch {
	case !m.ends:
	case bytes.HasPrefix(name, []byte("*.")):
		name, scope = name[2:], below
	case m.start == anywhere && bytes.HasPrefix(name, []byte(".")):
		name, scope = name[1:], below
	case m.start == atLabel:
		scope = subtree
	case m.start == atStart:
		scope = itself
	}
	if bytes.IndexByte(name, '*') >= 0 {
		return nil, 0
	}
	return name, scope
}

// spelling is the same for masks that differ only in how they are written.
func (m mask) spelling() string {
	if name, scope := m.asName(); scope != 0 {
		return scope.adblockMask(string(name))
	}
	text := [...]string{anywhere: "", atLabel: "||", atStart: "|"}[m.start] + string(m.body)
	if m.ends {
		text += "^"
	}
	return text
}

var errAddressRule = errors.New("it is about addresses, not names")

// normalised returns m in lower case and with A-labels, or an error if no host name could match it.
func (m mask) normalised() (mask, error) {
	labels := strings.Split(string(m.body), ".")
	for i, label := range labels {
		if !names.IsASCII(label) && !strings.Contains(label, "*") {
			if ascii, err := wire.ToASCII(label); err == nil {
				labels[i] = ascii
			}
		}
	}
	m.body = bytes.ToLower([]byte(strings.Join(labels, ".")))
	isForeign := func(c byte) bool { return !isHostChar(c) && c != '.' && c != '*' }
	if len(m.body) > wire.MaxNameLen || slices.ContainsFunc(m.body, isForeign) {
		return m, errNotARule
	}
	if bytes.ContainsAny(m.body, "0123456789") && len(bytes.Trim(m.body, "0123456789.*")) == 0 && m.start != anywhere {
		return m, errAddressRule
	}
	return m, nil
}

// glob is a mask made ready for matching.
type glob struct {
	start anchor
	ends  bool
	parts []string // what lies between the stars
}

func (m mask) glob() *glob {
	return &glob{start: m.start, ends: m.ends, parts: strings.Split(string(m.body), "*")}
}

// matches takes each part at its first place, which leaves the most room for the rest. So it never goes back.
func (g *glob) matches(name string, e *effort) bool {
	first, last := g.parts[0], g.parts[len(g.parts)-1]
	if g.ends && len(g.parts) == 1 {
		return strings.HasSuffix(name, first) && g.mayStartAt(name, len(name)-len(first))
	}
	at := g.firstPlace(name, e)
	if at < 0 {
		return false
	}
	rest := name[at+len(first):]
	for _, part := range g.parts[1:] {
		distance := e.index(rest, part)
		if distance < 0 {
			return false
		}
		rest = rest[distance+len(part):]
	}
	return !g.ends || strings.HasSuffix(name, last)
}

// firstPlace returns where the first part first stands in name, or -1.
func (g *glob) firstPlace(name string, e *effort) int {
	for from := 0; from < len(name); from++ {
		distance := e.index(name[from:], g.parts[0])
		if distance < 0 {
			break
		}
		from += distance
		if g.mayStartAt(name, from) {
			return from
		}
	}
	return -1
}

func (g *glob) mayStartAt(name string, at int) bool {
	if at == 0 || g.start == anywhere {
		return true
	}
	return g.start == atLabel && name[at-1] == '.'
}
