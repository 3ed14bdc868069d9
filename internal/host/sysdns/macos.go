package sysdns

import (
	"slices"
	"strings"
)

// parseMacOS reads the output of "scutil --dns" and of "ipconfig getpacket".
func parseMacOS(text string) (links []Link) {
	for block := range strings.SplitSeq(strings.ReplaceAll(text, "\nop = ", "\nresolver #"), "resolver #") {
		var link Link
		for line := range strings.Lines(block) {
			key, value, _ := strings.Cut(strings.TrimSpace(line), ":")
			words := strings.FieldsFunc(value, func(c rune) bool { return strings.ContainsRune("{}, \t", c) })
			switch {
			case hasAnyPrefix(key, "nameserver[", "domain_name_server "):
				link.addServers(words...)
			case hasAnyPrefix(key, "search domain[", "domain ", "domain_name ", "domain_search "):
				link.addDomains(words...)
			}
		}
		if link.Servers != nil {
			links = append(links, link)
		}
	}
	return links
}

func hasAnyPrefix(text string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(text, prefix) })
}
