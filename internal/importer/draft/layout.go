package draft

// In the other resolvers the deepest domain decides. In Rootward local data comes first, and rules after it.
// So a domain becomes local data only if everything below it can be too, and otherwise a rule that spares the rest.

import (
	"slices"
	"strings"

	"github.com/rootward/rootward/wire"
)

// layout is a Names, sorted into Rootward's keys.
type layout struct {
	names    *Names
	children map[*Domain][]*Domain
	occupied map[*Domain]bool // domains that hold records
	listed   map[*Domain]bool // domains that a list stands for

	records []Record
	domains []string
	ruled   []*Domain
}

// write adds the keys under local and block.
func (n *Names) write(to *section) {
	l := n.newLayout()
	lists := l.takeLists()
	l.place(l.children[nil])
	mode := l.chooseMode(lists)
	rules := slices.Concat(n.rules, l.rulesFor(mode))
	paths := slices.Clone(n.Lists)
	for _, list := range lists {
		paths = append(paths, list.path)
		rules = append(rules, list.exceptions...)
	}
	add := func(key string, texts []string) {
		if texts != nil {
			to.add(key, quoteAll(texts)...)
		}
	}
	add("local.domains", l.domains)
	add("local.records", n.recordTexts(l.records))
	add("local.transparent", n.Transparent)
	add("block.lists", paths)
	add("block.allow_lists", n.AllowLists)
	add("block.rules", rules)
	if mode != nxdomain {
		to.set("block.mode", quote(mode))
	}
}

func (n *Names) newLayout() *layout {
	l := &layout{
		names:    n,
		children: map[*Domain][]*Domain{},
		occupied: map[*Domain]bool{},
		listed:   map[*Domain]bool{},
		records:  slices.Clone(n.records),
	}
	for _, domain := range n.order {
		parent := n.above(domain.Name)
		l.children[parent] = append(l.children[parent], domain)
	}
	for _, r := range n.records {
		l.occupied[n.Enclosing(r.Set.Name)] = true
	}
	return l
}

// place makes local data or a rule of each domain, and then of those below it.
func (l *layout) place(domains []*Domain) {
	for _, domain := range domains {
		switch {
		case l.listed[domain], domain.Treatment == Resolved:
		case l.wantsLocal(domain) && l.canBeLocal(domain):
			l.placeLocally(domain)
			continue
		default:
			l.ruled = append(l.ruled, domain)
		}
		l.place(l.children[domain])
	}
}

// wantsLocal tells the owner's domains from blocked ones, which the dashboard counts and a pause frees.
func (l *layout) wantsLocal(domain *Domain) bool {
	switch domain.Treatment {
	case Private:
		return true
	case Absent:
		isNeverListed := domain.Name.Labels() <= 1 || domain.Name.Within(wire.MustName("arpa"))
		return isNeverListed || l.occupied[domain] || l.children[domain] != nil
	case Redirected:
		return !LeadsNowhere(domain.Records)
	}
	return false
}

// LeadsNowhere reports whether the records are all of the addresses by which lists block a name.
func LeadsNowhere(records []Record) bool {
	return !slices.ContainsFunc(records, func(r Record) bool { return !r.address().IsUnspecified() })
}

func (l *layout) canBeLocal(domain *Domain) bool {
	if domain.Treatment != Redirected && isWildcard(domain.Name) {
		return false
	}
	if domain.Name == wire.Root && l.children[domain] != nil {
		return false // it would catch the aliases of the names that it spares
	}
	for _, child := range l.children[domain] {
		if !l.fitsWithin(domain, child) {
			return false
		}
	}
	return true
}

// fitsWithin reports whether child keeps its meaning below a parent that is local data.
func (l *layout) fitsWithin(parent, child *Domain) bool {
	switch {
	case child.Treatment == Redirected:
		return l.canBeLocal(child)
	case parent.Treatment == Redirected:
		return false
	case child.Treatment == Resolved:
		return l.names.draft.IsRouted(child.Name)
	}
	return child.answer() == nxdomain && l.canBeLocal(child)
}

func (l *layout) placeLocally(domain *Domain) {
	switch {
	case domain.Treatment != Redirected && l.names.draft.IsRouted(domain.Name): // which a local domain gives way to
		l.ruled = append(l.ruled, domain)
	case domain.Treatment != Redirected, domain.IsPrivate && !isWildcard(domain.Name):
		l.domains = append(l.domains, Text(domain.Name))
	}
	for _, r := range domain.Records {
		l.records = append(l.records, r.withOwner(domain.Name))
		if !isWildcard(domain.Name) && len(domain.Name.Wildcard()) <= wire.MaxNameLen {
			l.records = append(l.records, r.withOwner(domain.Name.Wildcard()))
		}
	}
	for _, child := range l.children[domain] {
		if child.Treatment == Resolved {
			l.place(l.children[child])
		} else {
			l.placeLocally(child)
		}
	}
}

func isWildcard(name wire.Name) bool { return name.FirstLabel() == "*" }

// Values of block.mode, besides addresses.
const (
	nxdomain = "nxdomain"
	refused  = "refused"
	null     = "null"
)

// answer returns the block.mode that answers as the domain does, or nothing if none does.
func (d *Domain) answer() string {
	switch d.Treatment {
	case Private, Absent, Blocked:
		return nxdomain
	case Refused:
		return refused
	case Redirected:
		return modeFor(d.Records)
	}
	return ""
}

// modeFor knows the addresses that block lists use.
func modeFor(records []Record) string {
	var addresses []string
	for _, r := range records {
		if !r.address().IsUnspecified() && !r.address().IsLoopback() {
			return ""
		}
		addresses = append(addresses, r.address().String())
	}
	slices.Sort(addresses)
	mode := strings.Join(slices.Compact(addresses), " ")
	if mode == "0.0.0.0 ::" {
		return null
	}
	return mode
}

// chooseMode takes the answer that most blocked names had. A list has no other way to say its own.
func (l *layout) chooseMode(lists []list) string {
	votes := map[string]int{}
	for _, list := range lists {
		votes[list.answer] += list.size
	}
	for _, domain := range l.ruled {
		if len(lists) == 0 && domain.answer() != "" && domain.Name != wire.Root {
			votes[domain.answer()]++
		}
	}
	mode := l.names.Mode
	if mode == "" {
		mode = commonest(votes)
	}
	for _, list := range lists {
		if list.answer != mode {
			l.names.draft.Note(list.at,
				"this file's blocked names were answered with %s; now it is %s", list.answer, mode)
		}
	}
	return mode
}

func commonest(votes map[string]int) string {
	best := nxdomain
	for answer, count := range votes {
		winsTie := count == votes[best] && answer > best
		if count > votes[best] || winsTie {
			best = answer
		}
	}
	return best
}
