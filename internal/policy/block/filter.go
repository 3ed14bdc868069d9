package block

import (
	"errors"
	"net/netip"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/policy/zone"
	"github.com/rootward/rootward/wire"
)

// TTL is short, so that allowing a name soon takes effect in clients too.
const TTL = 10

// Mode is how a blocked name is answered.
type Mode struct {
	rcode     wire.Rcode
	addresses []netip.Addr
}

// ParseMode reads "nxdomain", "null", "refused", or addresses.
func ParseMode(words []string) (m Mode, err error) {
	text := strings.ToLower(strings.Join(words, " "))
	switch text {
	case "nxdomain", "":
		return Mode{rcode: wire.NXDomain}, nil
	case "refused":
		return Mode{rcode: wire.Refused}, nil
	case "null":
		text = "0.0.0.0 ::"
	}
	for word := range strings.FieldsSeq(strings.ReplaceAll(text, ",", " ")) {
		addr, err := netip.ParseAddr(word)
		if err != nil {
			return m, errors.New("must be nxdomain, null, refused, or addresses")
		}
		m.addresses = append(m.addresses, addr)
	}
	return m, nil
}

// Standing is whose word a list is. A rule in a list of higher standing beats every rule in one of lower.
type Standing uint8

// Standings.
const (
	Subscribed Standing = iota // a list of what to block, from a file, a URL or a zone transfer
	Allowing                   // a list of exceptions
	Own                        // rules that the owner wrote in the configuration, or made through the API
)

// List is a set that may be replaced, and what to call it.
type List struct {
	Name     string
	Current  func() *Set
	Standing Standing
	// Health is nil unless the list is loaded from somewhere.
	Health *Health
	// Remote is nil unless it is downloaded.
	Remote *Remote
}

// Filter is some lists, and how to answer what they block.
type Filter struct {
	// View is the name of the one that has this filter.
	View  string
	Lists []List
	// Edited, if set, gives the lists in place of Lists. Read either through InUse.
	Edited func() []List
	Mode   Mode
	// Paused, if set, says that nothing is blocked now.
	Paused func() bool
	// FirefoxCanary has use-application-dns.net denied while there is a subscribed list.
	FirefoxCanary bool
	// Rebinding, if set, reports whether a name must not have private addresses.
	Rebinding func(wire.Name) bool
}

// InUse returns the lists that apply now.
func (f *Filter) InUse() []List {
	if f.Edited != nil {
		return f.Edited()
	}
	return f.Lists
}

// Listed returns what the lists say of a name by itself, paused or not.
func (f *Filter) Listed(name wire.Name) Decision {
	return f.Check(Request{Question: wire.Question{Name: name, Type: wire.TypeA}}).decision
}

// IsPaused reports whether blocking is paused now.
func (f *Filter) IsPaused() bool { return f.Paused != nil && f.Paused() }

// Name is Listed, except that nothing is blocked during a pause.
func (f *Filter) Name(name wire.Name) Decision {
	if d := f.Listed(name); !d.Blocked() || !f.suspends(d) {
		return d
	}
	return Decision{}
}

// Reply returns the answer to q under a decision that blocks it, and the extended error that names the list.
func (f *Filter) Reply(q wire.Question, d Decision) (*wire.Message, *wire.Error) {
	m := &wire.Message{}
	var sets []wire.RRset
	m.Rcode, sets = f.response(d.rule)
	if found := zone.Select(sets, q.Type); found != nil {
		found.Name = q.Name
		m.Answer = []wire.RRset{*found}
	} else if m.Rcode == wire.NoError || m.Rcode == wire.NXDomain {
		m.Authority = []wire.RRset{zone.DefaultSOA(q.Name, TTL)}
	}
	if d.rule.trigger == byName && d.alias != "" {
		return m, wire.Errorf(wire.CodeBlocked, "blocked by %s, for its alias %s", d.List, d.alias)
	}
	if d.rule.subject != "" {
		return m, wire.Errorf(wire.CodeBlocked, "blocked by %s, for %s", d.List, d.rule.subject)
	}
	return m, wire.Errorf(wire.CodeBlocked, "blocked by %s", d.List)
}

// response returns the response code and the records, of every type, that a rule gives. The caller may change them.
func (f *Filter) response(found finding) (wire.Rcode, []wire.RRset) {
	switch found.action {
	case denyName:
		return wire.NXDomain, nil
	case denyType:
		return wire.NoError, nil
	case rewrite:
		return wire.NoError, slices.Clone(found.records)
	case respond:
		return found.pattern.response.rcode, slices.Clone(found.records)
	default:
	}
	if f.Mode.rcode == wire.NXDomain && found.pattern != nil && found.pattern.sparesOtherTypes() {
		return wire.NoError, nil // clients would take NXDOMAIN to hold for every type (RFC 8020)
	}
	var sets []wire.RRset
	for _, addr := range f.Mode.addresses {
		set := wire.AddressRRset(wire.Root, TTL, addr)
		sets = wire.Merge(sets, wire.Root, set.Type, TTL, set.Data.First())
	}
	return f.Mode.rcode, sets
}
