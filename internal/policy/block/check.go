package block

import (
	"net/netip"

	"github.com/rootward/rootward/wire"
)

// Check is the filtering of one question: first by itself, and then with its answer.
type Check struct {
	filter  *Filter
	name    wire.Name
	client  netip.Addr
	verdict Verdict
	// provisional says that the answer may match a rule that takes precedence over the verdict.
	provisional bool
	personal    bool
}

// Request is a question to be filtered.
type Request struct {
	wire.Question
	// Client may be the zero address.
	Client netip.Addr
	// Rewritten says that a rule has already sent the client to this name from another.
	Rewritten bool
}

// Check begins with what is known before the name is resolved.
func (f *Filter) Check(r Request) Check {
	c := Check{filter: f, name: r.Name, client: r.Client}
	if r.Rewritten { // or the rule that sent this client elsewhere would do so again
		c.client = netip.Addr{}
	}
	c.verdict, c.provisional = c.judge(&step{name: r.Name, client: c.client})
	return c
}

// BlockedAlready returns the verdict if that blocks the name whatever its answer is.
func (c *Check) BlockedAlready() (Verdict, bool) {
	return c.verdict, c.verdict.Blocked() && !c.provisional && !c.filter.IsPaused()
}

// NeedsServers reports whether Answer may ask about name servers. If not, it can be given nil.
func (c *Check) NeedsServers() bool { return c.provisional }

// DependsOnClient reports whether the clients that ListsClient knows may be due another verdict than the rest.
func (c *Check) DependsOnClient() bool { return c.personal }

// Answer returns the verdict on the name, given the aliases and records that it resolves to.
func (c *Check) Answer(sets []wire.RRset, servers Servers) Verdict {
	if c.verdict.rule.action == allow {
		return c.verdict
	}
	if !c.filter.IsPaused() {
		if v := c.followAliases(sets, servers); v.Blocked() {
			return v
		}
	}
	return c.filter.checkRebinding(c.name, sets) // a pause does not lift it
}

// followAliases returns the verdict on the first name in the chain that has one.
func (c *Check) followAliases(sets []wire.RRset, servers Servers) Verdict {
	aliases := aliasTargets(sets)
	v := c.verdict
	if c.provisional {
		first := step{name: c.name, client: c.client, servers: servers}
		if len(aliases) == 0 {
			first.records = sets
		}
		v, _ = c.judge(&first)
	}
	for i := 0; i < len(aliases) && v.rule.action == none; i++ {
		next := step{name: aliases[i], servers: servers}
		if i == len(aliases)-1 {
			next.records = sets
		}
		v = c.judgeAlias(&next)
	}
	return v
}

func aliasTargets(sets []wire.RRset) (targets []wire.Name) {
	for i := range sets {
		if sets[i].Type == wire.TypeCNAME {
			targets = append(targets, sets[i].Target())
		}
	}
	return targets
}

func (c *Check) judgeAlias(at *step) Verdict {
	v, _ := c.judge(at)
	if v.rule.action == allow { // an allowed alias does not vouch for what follows it
		v, _ = c.judge(&step{name: wire.Root, records: at.records})
	}
	return v.ForAlias(at.name)
}

// judge consults the lists about one step. The first that matches decides, except that an exception in any
// list beats all, and that the first zone to match can pass a name or a client that a plain list blocks.
// It also reports whether a rule that needs the answer could change the verdict.
func (c *Check) judge(at *step) (v Verdict, provisional bool) {
	zoneMatched := false
	for _, list := range c.filter.InUse() {
		set := list.Current()
		found := set.match(at.name)
		if found.action == allow {
			return Verdict{List: list.Name, rule: found}, false
		}
		if zoneMatched {
			continue
		}
		if set.zone != nil {
			found = set.zone.match(at, found)
			zoneMatched = found.action != none
			c.personal = c.personal || !set.zone.clients.empty()
		}
		passesQuestion := found.action == pass && found.trigger <= byName
		switch {
		case found.action == none:
			provisional = provisional || set.needsAnswer()
		case v.rule.action == none, passesQuestion:
			v = Verdict{List: list.Name, rule: found}
		}
	}
	blockedByPlainList := v.Blocked() && !zoneMatched
	return v, provisional && !blockedByPlainList
}

// ListsClient reports whether any list has a rule for this client. It does not allocate.
func (f *Filter) ListsClient(client netip.Addr) bool {
	for _, list := range f.InUse() {
		if zone := list.Current().zone; zone != nil {
			if found, _ := zone.clients.match(client); found.action != none {
				return true
			}
		}
	}
	return false
}
