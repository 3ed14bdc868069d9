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

// Check begins with what is known before name is resolved. The client may be the zero address.
func (f *Filter) Check(name wire.Name, client netip.Addr) Check {
	c := Check{filter: f, name: name, client: client}
	c.verdict, c.provisional = c.judge(&step{name: name, client: client})
	return c
}

// BlockedAlready returns the verdict if that blocks the name whatever its answer is.
func (c *Check) BlockedAlready() (Verdict, bool) {
	return c.verdict, c.verdict.Blocked() && !c.provisional && !c.filter.paused()
}

// NeedsServers reports whether Answer may ask about name servers. If not, it can be given nil.
func (c *Check) NeedsServers() bool { return c.provisional }

// Personal reports whether a rule for this client took part, so that others may be due another verdict.
func (c *Check) Personal() bool { return c.personal }

// Answer returns the verdict on the name, given the aliases and records that it resolves to.
func (c *Check) Answer(sets []wire.RRset, servers Servers) Verdict {
	if c.verdict.rule.action == allow {
		return c.verdict
	}
	if !c.filter.paused() {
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
	if v.rule.trigger == byName {
		v.rule.subject = "its alias " + at.name.String()
	}
	return v
}

// judge consults the lists about one step. The first that matches decides, except that an exception in any
// list beats all, and that the first zone to match can pass a name or a client that a plain list blocks.
// It also reports whether a rule that needs the answer could change the verdict.
func (c *Check) judge(at *step) (v Verdict, provisional bool) {
	zoneMatched := false
	for _, list := range c.filter.Lists {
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
			c.personal = c.personal || found.trigger == byClient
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

// HasClientRules reports whether any list has a rule for clients.
func (f *Filter) HasClientRules() bool {
	for _, list := range f.Lists {
		if zone := list.Current().zone; zone != nil && !zone.clients.empty() {
			return true
		}
	}
	return false
}

// ListsClient reports whether any list has a rule for this client. It does not allocate.
func (f *Filter) ListsClient(client netip.Addr) bool {
	for _, list := range f.Lists {
		if zone := list.Current().zone; zone != nil {
			if found, _ := zone.clients.match(client); found.action != none {
				return true
			}
		}
	}
	return false
}
