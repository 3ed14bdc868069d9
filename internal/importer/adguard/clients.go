package adguard

import (
	"net/netip"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/internal/importer/tree"
)

// choice is whether a client's queries are filtered.
type choice int

const (
	asForAll choice = iota
	switchedOn
	switchedOff
)

// client is one that the owner has named.
type client struct {
	at        draft.Setting
	name      string
	addresses []netip.Prefix
	filtering choice
}

func (im *importer) clients() (all []client) {
	persistent := im.root.Get("clients")
	if persistent.IsTable() {
		persistent = persistent.Get("persistent")
	}
	for _, item := range persistent.Items() {
		c := client{at: item.At, name: item.Get("name").Text("")}
		c.addresses = prefixes(item.Get("ids"), im.draft.LeaveOut)
		c.filtering = ownFiltering(item)
		if item.Get("use_global_blocked_services").Bool(true) {
			item.Get("blocked_services").Ignore()
		}
		item.Get("uid").Ignore()
		all = append(all, c)
	}
	return all
}

func ownFiltering(item *tree.Node) choice {
	isOn := item.Get("filtering_enabled").Bool(false)
	usesGlobal := item.Get("use_global_settings").Bool(false)
	if search := item.Get("safe_search"); usesGlobal || !search.Get("enabled").Bool(false) {
		search.Ignore()
	}
	switch {
	case usesGlobal:
		return asForAll
	case isOn:
		return switchedOn
	}
	return switchedOff
}

// views gives a view to each client for which namesFor returns any. An address belongs to the client with the
// longest prefix that holds it.
func (im *importer) views(clients []client, namesFor func(client) *draft.Names) {
	var everyone []netip.Prefix
	for _, c := range clients {
		everyone = append(everyone, c.addresses...)
	}
	for _, c := range clients {
		names := namesFor(c)
		if names == nil {
			continue
		}
		var own []netip.Prefix
		for _, prefix := range c.addresses {
			own = append(own, draft.WithoutLonger(prefix, everyone)...)
		}
		im.draft.LeaveOut(c.at, im.draft.AddView(c.name, own, names))
	}
}

// withAddresses puts clients' addresses in place of their names in a rule's $client option.
func (im *importer) withAddresses(at draft.Setting, rule string, clients []client) string {
	start := strings.LastIndex(rule, "client=")
	if start < 0 {
		return rule
	}
	start += len("client=")
	values, rest := cutUnescaped(rule[start:], ',')
	var spelled []string
	for values != "" {
		var value string
		value, values = cutUnescaped(values, '|')
		values = strings.TrimPrefix(values, "|")
		spelled = append(spelled, addressesOf(value, clients)...)
	}
	for _, value := range spelled {
		if _, err := draft.ParsePrefix(strings.Trim(value, `~'"`)); err != nil {
			im.draft.Note(at,
				"the client %.60s has no address here; the rule knows it once a view has that name", value)
		}
	}
	return rule[:start] + strings.Join(spelled, "|") + rest
}

// cutUnescaped cuts text before the first separator that no backslash precedes.
func cutUnescaped(text string, separator byte) (before, rest string) {
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case separator:
			return text[:i], text[i:]
		}
	}
	return text, ""
}

// addressesOf returns the value itself unless it names a client that has addresses. A ~ before it means "not".
func addressesOf(value string, clients []client) (values []string) {
	name := strings.TrimPrefix(value, "~")
	negation := value[:len(value)-len(name)]
	name = strings.ReplaceAll(strings.Trim(name, `'"`), `\`, "")
	for _, c := range clients {
		if c.name != name {
			continue
		}
		for _, prefix := range c.addresses {
			values = append(values, negation+prefix.String())
		}
	}
	if values == nil {
		return []string{value}
	}
	return values
}
