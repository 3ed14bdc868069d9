package block

import (
	"net/netip"
	"slices"

	"github.com/rootward/rootward/wire"
)

// trigger is what a rule matches. Within a policy zone, the lower takes precedence (draft-vixie-dnsop-dns-rpz §5).
type trigger uint8

const (
	byClient trigger = iota + 1
	byName
	byAddress
	byServerName
	byServerAddress
)

// finding is the rule that decides.
type finding struct {
	hit
	records []wire.RRset // of a rewrite or a response
	trigger trigger
	subject string // what matched, if that is not a name in the chain of aliases
}

// text is the rule as a person would write it, or empty if no list has it.
func (f finding) text() string {
	switch {
	case f.pattern != nil:
		return f.pattern.text
	case f.name == "":
		return ""
	case f.rule&zoneStyle != 0:
		return f.zoneText()
	}
	return f.rule.text(f.name)
}

func (f finding) by(t trigger, subject string) finding {
	f.trigger = t
	f.subject = subject
	return f
}

// Servers finds name servers. It is asked only if a policy zone has rules about them.
type Servers interface {
	// Names returns the servers of the zones that hold name.
	Names(name wire.Name) []wire.Name
	// Addresses returns the addresses of those servers.
	Addresses(name wire.Name) []netip.Addr
}

// zoneRules is what a policy zone has besides rules for names.
type zoneRules struct {
	clients         prefixRules
	addresses       prefixRules
	serverNames     *Set
	serverAddresses prefixRules
}

func newZoneRules() *zoneRules { return &zoneRules{serverNames: NewSet()} }

// needsAnswer reports whether some rule can be tried only once the name has been resolved.
func (s *Set) needsAnswer() bool {
	if s.zone == nil {
		return false
	}
	return !s.zone.addresses.empty() || s.zone.serverNames.entries > 0 || !s.zone.serverAddresses.empty()
}

// match returns the zone's rule for a step, given the one for its name.
func (z *zoneRules) match(at *step, named finding) finding {
	// Only at the name asked, or the rule that sent this client elsewhere would do so again.
	if found, _ := z.clients.match(at.client); found.action != none && at.role == asked {
		return found.by(byClient, "the client "+at.client.String())
	}
	if named.action != none {
		return named
	}
	if found := z.matchAddresses(at.records); found.action != none || at.servers == nil {
		return found
	}
	if found := z.matchServerNames(at); found.action != none {
		return found
	}
	return z.matchServerAddresses(at)
}

func (z *zoneRules) matchAddresses(sets []wire.RRset) finding {
	if z.addresses.empty() {
		return finding{}
	}
	var addrs []netip.Addr
	for i := range sets {
		addrs = slices.AppendSeq(addrs, sets[i].Addresses)
	}
	if found, addr := z.addresses.best(addrs); found.action != none {
		return found.by(byAddress, "its address "+addr.String())
	}
	return finding{}
}

// matchServerNames prefers the server that comes last in canonical order.
func (z *zoneRules) matchServerNames(at *step) finding {
	if z.serverNames.entries == 0 {
		return finding{}
	}
	servers := slices.SortedFunc(slices.Values(at.servers.Names(at.name)), wire.Name.Compare)
	for _, server := range slices.Backward(servers) {
		if found := z.serverNames.match(server); found.action != none {
			return found.by(byServerName, "its name server "+server.String())
		}
	}
	return finding{}
}

func (z *zoneRules) matchServerAddresses(at *step) finding {
	if z.serverAddresses.empty() {
		return finding{}
	}
	if found, addr := z.serverAddresses.best(at.servers.Addresses(at.name)); found.action != none {
		return found.by(byServerAddress, "its name server at "+addr.String())
	}
	return finding{}
}

// passAll is for a zone that is used as an allow list.
func (z *zoneRules) passAll() {
	z.clients.passAll()
	z.addresses.passAll()
	z.serverNames.AsExceptions()
	z.serverAddresses.passAll()
}
