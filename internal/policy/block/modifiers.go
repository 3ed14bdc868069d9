package block

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/wire"
)

// readModifiers sets what they say, and returns those that are part of the rule's identity.
func (p *pattern) readModifiers(r adblockRule) (identifying []string, err error) {
	for _, modifier := range splitEscaped(string(r.modifiers), ',') {
		name, value, _ := strings.Cut(strings.TrimSpace(modifier), "=")
		name = strings.ToLower(name)
		if err := p.readModifier(name, value, r); err != nil {
			return nil, err
		}
		if name != "badfilter" && name != "all" {
			identifying = append(identifying, strings.ToLower(strings.TrimSpace(modifier)))
		}
	}
	return identifying, nil
}

// readModifier refuses one that it does not know, since without it the rule would be wider than its author meant.
func (p *pattern) readModifier(name, value string, r adblockRule) (err error) {
	switch name {
	case "all":
	case "badfilter":
		p.badFilter = true
	case "important":
		p.action = max(p.action, r.either(denyImportant, allowImportant))
	case "denyallow":
		p.except, err = readDomains(value)
	case "dnstype":
		p.types, err = readChoice(value, wire.ParseType)
		if len(p.types.only) > 0 {
			p.types.not = nil
		}
	case "client":
		p.clients, err = readChoice(value, readClient)
	case "dnsrewrite":
		p.action = r.either(respond, withholdResponse)
		p.response, err = readResponse(unescape(value))
		if r.exception && value == "" {
			p.response = everyResponse()
		}
	case "ctag":
		err = errors.New("clients have no tags here; use $client, or a view")
	default:
		return fmt.Errorf("%.40q is not a modifier for DNS", "$"+name)
	}
	if err != nil {
		return concern{fmt.Errorf("$%s: %w", name, err)}
	}
	return nil
}

var errEmptyValue = errors.New("a value is missing")

func readDomains(text string) (domains []wire.Name, err error) {
	for word := range strings.SplitSeq(text, "|") {
		if word == "" {
			return nil, errEmptyValue
		}
		domain, err := names.Parse(word)
		if err != nil {
			return nil, err
		}
		domains = append(domains, domain)
	}
	return domains, nil
}

// choice is a modifier's list of values, of which those marked with ~ are left out. The zero value admits all.
type choice[T any] struct{ only, not []T }

func readChoice[T any](text string, read func(string) (T, error)) (c choice[T], err error) {
	if text == "" {
		return c, errEmptyValue
	}
	for _, word := range splitEscaped(text, '|') {
		word, negated := strings.CutPrefix(strings.TrimSpace(word), "~")
		value, err := read(word)
		switch {
		case err != nil:
			return c, err
		case negated:
			c.not = append(c.not, value)
		default:
			c.only = append(c.only, value)
		}
	}
	return c, nil
}

func (c *choice[T]) empty() bool { return len(c.only)+len(c.not) == 0 }

func (c *choice[T]) admits(matches func(T) bool) bool {
	if slices.ContainsFunc(c.not, matches) {
		return false
	}
	return len(c.only) == 0 || slices.ContainsFunc(c.only, matches)
}

func (c *choice[T]) mentions(matches func(T) bool) bool {
	return slices.ContainsFunc(c.only, matches) || slices.ContainsFunc(c.not, matches)
}

// client is one value of $client: a network, or else the name of a view.
type client struct {
	network netip.Prefix
	view    string
}

func readClient(text string) (client, error) {
	for _, quote := range [...]string{`'`, `"`} {
		if len(text) >= 2 && strings.HasPrefix(text, quote) && strings.HasSuffix(text, quote) {
			text = text[1 : len(text)-1]
		}
	}
	if addr, err := netip.ParseAddr(text); err == nil {
		addr = addr.Unmap()
		return client{network: netip.PrefixFrom(addr, addr.BitLen())}, nil
	}
	if network, err := netip.ParsePrefix(text); err == nil {
		return client{network: network.Masked()}, nil
	}
	if text == "" {
		return client{}, errEmptyValue
	}
	return client{view: unescape(text)}, nil
}

func (c client) isNetwork() bool { return c.network.IsValid() }

func (c client) is(addr netip.Addr, view string) bool {
	if c.isNetwork() {
		return c.network.Contains(addr)
	}
	return strings.EqualFold(c.view, view)
}

// splitEscaped does not split where a backslash comes before the separator. The backslashes stay.
func splitEscaped(text string, separator byte) (parts []string) {
	if text == "" {
		return nil
	}
	start := 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case separator:
			parts = append(parts, text[start:i])
			start = i + 1
		}
	}
	return append(parts, text[start:])
}

func unescape(text string) string {
	if !strings.Contains(text, `\`) {
		return text
	}
	return strings.NewReplacer(`\,`, `,`, `\|`, `|`, `\'`, `'`, `\"`, `"`).Replace(text)
}
