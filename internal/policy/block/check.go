package block

import (
	"net/netip"

	"github.com/rootward/rootward/wire"
)

// Request is a question to be filtered.
type Request struct {
	wire.Question
	// Client may be the zero address.
	Client netip.Addr
	// Rewritten says that a rule has already sent the client to this name from another.
	Rewritten bool
	// Private says that the name is in a zone that local data delegates, where internal addresses are to be expected.
	Private bool
}

// role is what a name is to the question.
type role uint8

const (
	asked     role = iota
	rewritten      // a rule sent the client to it
	aliased        // an alias in the answer leads to it
)

// step is one name in a chain of aliases, and what is known about it.
type step struct {
	name    wire.Name
	role    role
	qtype   wire.Type // CNAME for an alias
	client  netip.Addr
	view    string
	records []wire.RRset // only at the last, once there is an answer
	servers Servers      // only once there is an answer
	// leastStanding leaves out the lists of a lower one.
	leastStanding Standing

	// dependsOnClient is set when a rule is met that applies to some addresses and not to others.
	dependsOnClient bool

	// reserved is the work that each list may do on this name in any case. See effort.go.
	reserved int
	// commonSpent is how much of commonSteps the question has used so far.
	commonSpent int
}

// Check is the filtering of one question: first by itself, and then with its answer.
type Check struct {
	filter   *Filter
	first    step
	decision Decision
	// provisional says that the answer may match a rule that takes precedence over the decision.
	provisional bool
	private     bool
}

// Check begins with what is known before the name is resolved.
func (f *Filter) Check(r Request) Check {
	c := Check{filter: f, first: step{name: r.Name, qtype: r.Type, client: r.Client.Unmap(), view: f.View}}
	c.private = r.Private
	if r.Rewritten {
		c.first.role = rewritten
	}
	c.decision, c.provisional = f.judge(&c.first)
	if f.FirefoxCanary && f.deniesCanary(r.Name, c.decision) {
		c.decision = canaryDecision()
		c.provisional = false
	}
	return c
}

// BlockedAlready returns the decision if that blocks the name whatever its answer is.
func (c *Check) BlockedAlready() (Decision, bool) {
	return c.decision, c.decision.Blocked() && !c.provisional && !c.filter.suspends(c.decision)
}

// NeedsServers reports whether Answer may ask about name servers. If not, it can be given nil.
func (c *Check) NeedsServers() bool { return c.provisional }

// DependsOnClient reports whether the clients that ListsClient knows may be due another decision than the rest.
func (c *Check) DependsOnClient() bool { return c.first.dependsOnClient }

// Answer returns the decision on the name, given the aliases and records that it resolves to.
func (c *Check) Answer(sets []wire.RRset, servers Servers) Decision {
	var d Decision
	if !c.filter.IsPaused() {
		d = c.followAliases(sets, servers)
	} else if c.decision.Allowed() {
		d = c.decision
	}
	if d.Blocked() || c.decision.rule.action.isException() || c.private {
		return d
	}
	if rebinding := c.filter.checkRebinding(c.first.name, sets); rebinding.Blocked() { // a pause does not lift it
		return rebinding
	}
	return d
}

// followAliases returns the decision on the first name in the chain that has one.
// But a list's exception does not keep the owner's blocks from the names that follow.
func (c *Check) followAliases(sets []wire.RRset, servers Servers) Decision {
	aliases := aliasTargets(sets)
	d := c.decision
	if c.provisional {
		c.first.servers = servers
		if len(aliases) == 0 {
			c.first.records = sets
		}
		d, _ = c.filter.judge(&c.first)
	}
	for i := 0; i < len(aliases) && !d.Blocked() && d.rule.standing != Own; i++ {
		next := step{name: aliases[i], role: aliased, qtype: wire.TypeCNAME, servers: servers}
		if i == len(aliases)-1 {
			next.records = sets
		}
		if d.Allowed() {
			next.leastStanding = Own
		}
		if found := c.judgeAlias(&next); found.rule.action != none {
			d = found
		}
	}
	return d
}

func aliasTargets(sets []wire.RRset) (targets []wire.Name) {
	for i := range sets {
		if sets[i].Type == wire.TypeCNAME {
			targets = append(targets, sets[i].Target())
		}
	}
	return targets
}

func (c *Check) judgeAlias(at *step) Decision {
	at.client = c.first.client
	at.view = c.first.view
	at.commonSpent = c.first.commonSpent
	d, _ := c.filter.judge(at)
	c.first.commonSpent = at.commonSpent
	c.first.dependsOnClient = c.first.dependsOnClient || at.dependsOnClient
	if d.rule.action.isException() { // an allowed alias does not vouch for what follows it
		recordsAlone := step{name: wire.Root, role: aliased, records: at.records, leastStanding: at.leastStanding}
		d, _ = c.filter.judge(&recordsAlone)
	}
	return d.ForAlias(at.name)
}

// ListsClient reports whether any rule singles out this client, to include it or to leave it out. It does not allocate.
func (f *Filter) ListsClient(client netip.Addr) bool {
	for _, list := range f.InUse() {
		set := list.Current()
		if set.zone != nil && set.zone.clients.holds(client) {
			return true
		}
		if set.patterns != nil && set.patterns.clients.holds(client) {
			return true
		}
	}
	return false
}
