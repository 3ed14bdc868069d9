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

// List is a set that may be replaced, and what to call it.
type List struct {
	Name    string
	Current func() *Set
}

// Filter is some lists, and how to answer what they block. An exception in any of them beats all.
type Filter struct {
	Lists []List
	Mode  Mode
	// Paused, if set, says that nothing is blocked now.
	Paused func() bool
	// Rebinding, if set, reports whether a name must not have private addresses.
	Rebinding func(wire.Name) bool
}

// Verdict is what the lists say of a name or an address.
type Verdict struct {
	// List is the name of the one that decided.
	List    string
	action  action
	records []wire.RRset
	subject string // what was found in it, if that is not the name asked
}

// Blocked reports whether the name is not to be resolved.
func (v Verdict) Blocked() bool { return v.action != none && v.action != allow }

// Allowed reports whether an exception covers the name.
func (v Verdict) Allowed() bool { return v.action == allow }

func (f *Filter) consult(match func(*Set) (action, []wire.RRset)) (v Verdict) {
	for _, list := range f.Lists {
		a, records := match(list.Current())
		if a == allow {
			return Verdict{List: list.Name, action: a}
		}
		if v.action == none && a != none {
			v = Verdict{List: list.Name, action: a, records: records}
		}
	}
	return v
}

// Listed returns what the lists say of a name, paused or not.
func (f *Filter) Listed(name wire.Name) Verdict {
	return f.consult(func(s *Set) (action, []wire.RRset) { return s.match(name) })
}

func (f *Filter) paused() bool { return f.Paused != nil && f.Paused() }

// Name returns the verdict on a name that is asked for.
func (f *Filter) Name(name wire.Name) Verdict {
	if v := f.Listed(name); !v.Blocked() || !f.paused() {
		return v
	}
	return Verdict{}
}

// Records returns the verdict on the aliases and addresses of an answer.
func (f *Filter) Records(sets []wire.RRset) Verdict {
	for i := range sets {
		v := f.check(&sets[i], sets[0].Name)
		if !v.Blocked() {
			continue
		}
		if v.List == rebindingList || !f.paused() { // a pause does not lift rebinding protection
			return v
		}
	}
	return Verdict{}
}

const rebindingList = "rebinding protection"

func (f *Filter) check(set *wire.RRset, asked wire.Name) (v Verdict) {
	if set.Type == wire.TypeCNAME {
		v = f.Listed(set.Target())
		if !v.Blocked() {
			return Verdict{} // an allowed alias does not vouch for what follows it
		}
		v.subject = "its alias " + set.Target().String()
		return v
	}
	for addr := range set.Addresses {
		v = f.consult(func(s *Set) (action, []wire.RRset) { return s.matchAddress(addr.Unmap()) })
		if v.action == none && f.Rebinding != nil && isInternal(addr.Unmap()) && f.Rebinding(asked) {
			v = Verdict{List: rebindingList, action: denyType}
		}
		if v.Blocked() {
			v.subject = "its address " + addr.String()
			return v
		}
	}
	return Verdict{}
}

func isInternal(addr netip.Addr) bool {
	shared := netip.PrefixFrom(netip.AddrFrom4([4]byte{100, 64}), 10) // RFC 6598
	thisNetwork := addr.Is4() && addr.As4()[0] == 0
	return !addr.IsGlobalUnicast() || addr.IsPrivate() || shared.Contains(addr) || thisNetwork
}

// Reply returns the answer to q under a verdict that blocks it, and the extended error that names the list.
func (f *Filter) Reply(q wire.Question, v Verdict) (*wire.Message, *wire.Error) {
	m, sets := &wire.Message{}, slices.Clone(v.records)
	switch v.action {
	case deny:
		m.Rcode = f.Mode.rcode
		for _, addr := range f.Mode.addresses {
			set := wire.AddressRRset(q.Name, TTL, addr)
			sets = wire.Merge(sets, q.Name, set.Type, TTL, set.Data.First())
		}
	case denyName:
		m.Rcode = wire.NXDomain
	}
	givesRecords := v.action == deny || v.action == rewrite
	if found := zone.Select(sets, q.Type); found != nil && givesRecords {
		found.Name = q.Name
		m.Answer = []wire.RRset{*found}
	} else if m.Rcode != wire.Refused {
		m.Authority = []wire.RRset{zone.DefaultSOA(q.Name, TTL)}
	}
	if v.subject != "" {
		return m, wire.Errorf(wire.CodeBlocked, "blocked by %s, for %s", v.List, v.subject)
	}
	return m, wire.Errorf(wire.CodeBlocked, "blocked by %s", v.List)
}
