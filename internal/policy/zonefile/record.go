package zonefile

// One record: "owner [ttl] [class] type data", with the TTL and the class in either order.

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// body is a record without its owner.
type body struct {
	ttl    uint32
	hasTTL bool
	t      wire.Type
	data   []string
}

func (p *parser) takeRecord(e *entry) error {
	ownerWord, rest := unquote(e.words[0]), e.words[1:]
	if e.lacksOwner() {
		rest = e.words
	}
	b, badBody := readBody(rest)
	if e.startsWithHash() && readsAsComment(e, b) {
		return nil
	}
	owner := p.scope.owner
	var badOwner error
	if !e.lacksOwner() {
		owner, badOwner = p.readOwner(ownerWord, b.t)
	}
	if err := cmp.Or(badOwner, badBody); err != nil {
		if !e.startsWithHash() {
			p.scope.owner = owner // the lines that follow are never the previous owner's
		}
		return err
	}
	if owner == "" {
		return errors.New("the line starts with a blank, but there is no owner before it")
	}
	err := p.emit(owner, b, e)
	if err == nil || !e.startsWithHash() {
		p.scope.owner = owner
	}
	return err
}

// readsAsComment tells "# NS records", and an SOA that is switched off, from a record whose owner starts with #.
func readsAsComment(e *entry, b body) bool {
	isProse := strings.Trim(e.words[0], "#") == "" && !strings.ContainsAny(e.lines[0].text, `0123456789."@`)
	return isProse || b.t == wire.TypeSOA
}

func (p *parser) readOwner(word string, t wire.Type) (wire.Name, error) {
	if t == wire.TypeSOA && p.dotlessApex == "" {
		p.dotlessApex = p.apexWithoutDot(word)
	}
	if t == wire.TypeSOA && p.scope.origin == "" {
		p.scope.origin = string(p.dotlessApex)
	}
	name, err := p.name(word)
	if err != nil {
		return "", &fault{word, err.Error()}
	}
	if t == wire.TypeSOA && p.scope.origin == "" {
		p.scope.origin = name
	}
	return folded(name), nil
}

// apexWithoutDot returns zero unless an SOA's owner is the zone's full name less the final dot.
func (p *parser) apexWithoutDot(word string) wire.Name {
	if name, ok := p.asZoneName(word); ok {
		return name
	}
	return ""
}

func readBody(words []string) (b body, err error) {
	for i, word := range words {
		upper := strings.ToUpper(word)
		switch {
		case upper == "IN", upper == "CLASS1":
		case strings.HasPrefix(upper, "[AGE:"): // when Windows's server will scavenge it
		case isClass(upper):
			return b, errors.New("only class IN is served")
		case isDigit(word[0]) && !b.hasTTL:
			b.ttl, b.hasTTL = parseTTL(word)
			if !b.hasTTL {
				return b, &fault{word, "not a TTL"}
			}
		default:
			b.data = words[i+1:]
			b.t, err = readType(word)
			return b, err
		}
	}
	return b, errors.New("the record has no type")
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

func isClass(upper string) bool {
	_, known := dns.StringToClass[upper]
	return known || strings.HasPrefix(upper, "CLASS")
}

func readType(word string) (wire.Type, error) {
	t, err := wire.ParseType(numberedIfObsolete(word))
	switch {
	case err != nil || isDigit(word[0]):
		return 0, &fault{word, "not a record type"}
	case !IsDataType(t):
		return 0, fmt.Errorf("%s is not a type of data", t)
	}
	return t, nil
}

func (p *parser) emit(owner wire.Name, b body, from *entry) error {
	p.records++
	rdata, err := p.readData(b.t, b.data)
	if err != nil {
		return err
	}
	if p.scope.expanded {
		if err := p.expansion.addBytes(len(owner) + len(rdata)); err != nil {
			return err
		}
	}
	set := wire.NewRRset(owner, b.t, b.ttl, rdata)
	if b.hasTTL {
		p.ttls.noteWritten(b.ttl)
	} else {
		set.TTL = p.ttls.implied(set)
	}
	var warning error
	if set.TTL > maxTTL {
		set.TTL = 0 // RFC 2181 §8
		warning = Warning("the TTL is above 2147483647, which counts as 0")
	}
	if err := p.add(Record{set, from.comment, from.lines[0].number}); err != nil {
		return &refusal{err}
	}
	return warning
}

// refusal is an error from the reader's caller, about a record that could be read.
type refusal struct{ cause error }

func (r *refusal) Error() string { return r.cause.Error() }
func (r *refusal) Unwrap() error { return r.cause }
