package zonefile

import (
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/wire"
)

var (
	errName          = errors.New("bad owner name")
	errNoOrigin      = errors.New("bad owner name (a relative name needs an origin)")
	errInternational = errors.New("not a valid international name")
)

// name returns a word as a full name in wire form. Its letter case is kept, since that of a record's data is served.
func (p *parser) name(word string) (string, error) {
	text, err := withALabels(word)
	if err != nil {
		return "", err
	}
	if dns.IsFqdn(text) {
		return packName(text)
	}
	if p.scope.origin == "" {
		return "", errNoOrigin
	}
	if text == "@" {
		return p.scope.origin, nil
	}
	name, err := packName(text + ".")
	if err != nil {
		return "", err
	}
	if p.dotlessApex != "" && folded(name).Within(p.dotlessApex) {
		return name, nil
	}
	name = name[:len(name)-1] + p.scope.origin
	if len(name) > wire.MaxNameLen {
		return "", errName
	}
	return name, nil
}

// asZoneName reads a name that stands for the zone, as exports write it without its final dot. It returns
// false if the word can be meant as a relative name: there is an origin, and the word does not just repeat it.
func (p *parser) asZoneName(word string) (wire.Name, bool) {
	name, err := names.Parse(word)
	if err != nil || word == "@" || dns.IsFqdn(word) {
		return "", false
	}
	return name, p.scope.origin == "" || name == folded(p.scope.origin)
}

func packName(text string) (string, error) {
	var buf [wire.MaxNameLen + 1]byte
	end, err := dns.PackDomainName(text, buf[:], 0, nil, false)
	if err != nil || end > wire.MaxNameLen || strings.HasPrefix(text, `"`) {
		return "", errName
	}
	return string(buf[:end]), nil
}

func folded(name string) wire.Name {
	lower, _, _ := wire.ReadName([]byte(name))
	return lower
}

// withALabels converts international labels. One that no host can have, such as a printer's in DNS-SD, stays UTF-8.
func withALabels(word string) (string, error) {
	if names.IsASCII(word) {
		return word, nil
	}
	labels := strings.Split(word, ".")
	for i, label := range labels {
		ascii, err := wire.ToASCII(label)
		vanishes := err == nil && ascii == "" && label != "" // as a soft hyphen does
		if vanishes || !utf8.ValidString(label) {
			return "", errInternational
		}
		if err == nil {
			labels[i] = ascii
		}
	}
	return strings.Join(labels, "."), nil
}
