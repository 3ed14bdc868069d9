package block

// Lists written as Unbound's configuration.

import (
	"bytes"
	"errors"
	"strings"
)

// localZone is a zone whose meaning depends on the local-data lines that follow it.
type localZone struct {
	name   string // empty for none
	action action
}

// isUnbound reports whether a line's first word begins with one of Unbound's keywords.
func isUnbound(word []byte) bool {
	keyword, _, found := bytes.Cut(word, []byte(":"))
	if !found {
		return false
	}
	return isAnyOf(keyword, "server", "local-zone", "local-data")
}

func isAnyOf(word []byte, texts ...string) bool {
	for _, text := range texts {
		if len(word) == len(text) && bytes.EqualFold(word, []byte(text)) {
			return true
		}
	}
	return false
}

func (p *parser) readUnbound(line []byte) error {
	line, _, _ = bytes.Cut(line, []byte("#"))
	keyword, value, _ := bytes.Cut(line, []byte(":"))
	value = bytes.TrimSpace(value)
	switch {
	case isAnyOf(keyword, "local-zone"):
		return p.readLocalZone(value)
	case isAnyOf(keyword, "local-data"):
		return p.readLocalData(unquote(value))
	case !isAnyOf(keyword, "server"):
		return errNotARule
	case len(value) > 0 && !bytes.Contains(bytes.ToLower(value), []byte("server:")):
		return p.readUnbound(value)
	}
	return nil
}

func unquote(text []byte) []byte { return bytes.Trim(text, `"' `) }

func (p *parser) readLocalZone(value []byte) error {
	p.endLocalZone()
	name, kind := cutWord(value)
	name, kind = unquote(name), unquote(kind)
	switch {
	case isAnyOf(kind, "always_nxdomain", "always_null", "always_nodata", "always_refuse", "always_deny"):
		return p.take(name, rule(deny)|subtree|adblockStyle)
	case isAnyOf(kind, "always_transparent"):
		return p.take(name, rule(allow)|subtree|adblockStyle)
	case !p.spell(name):
		return errNotARule
	case isAnyOf(kind, "static", "redirect", "refuse", "deny", "inform_deny", "inform_redirect"):
		p.zone = localZone{name: string(p.name), action: deny}
	case isAnyOf(kind, "transparent", "typetransparent"):
		p.zone = localZone{name: string(p.name), action: allow}
	default:
		return errNotARule
	}
	return nil
}

// endLocalZone adds the rule for the last zone, now that no data has come to change its meaning.
func (p *parser) endLocalZone() {
	if p.zone.name != "" {
		p.set.add([]byte(p.zone.name), rule(p.zone.action)|subtree|adblockStyle)
	}
	p.zone = localZone{}
}

// readLocalData takes "name [ttl] [IN] A 0.0.0.0". Other data shows that its zone is served, not blocked.
func (p *parser) readLocalData(record []byte) error {
	words := bytes.Fields(record)
	if len(words) < 3 || !p.spell(words[0]) {
		return errNotARule
	}
	inZone := p.zone.name != "" && strings.HasSuffix(string(p.name), p.zone.name)
	blocks := isAnyOf(words[len(words)-2], "A", "AAAA") && isSink(words[len(words)-1])
	if inZone && blocks && p.zone.action == deny {
		return nil
	}
	if inZone {
		p.zone = localZone{}
	}
	if !blocks {
		return concern{errors.New("a list cannot give records; put them in local.records")}
	}
	return p.take(words[0], rule(deny)|itself)
}
