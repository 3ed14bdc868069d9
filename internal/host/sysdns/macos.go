package sysdns

import (
	"slices"
	"strings"
)

// lineOf splits a line that macOS's tools print into its key and the words of its value.
func lineOf(line string) (key string, words []string) {
	key, value, _ := strings.Cut(strings.TrimSpace(line), ":")
	return key, strings.FieldsFunc(value, func(c rune) bool { return strings.ContainsRune("{}(), \t", c) })
}

// parseScutil reads "scutil --dns". It leaves out the resolvers for scoped queries, which programs must ask for.
func (s System) parseScutil(text string) (links []Link) {
	text, _, _ = strings.Cut(text, "(for scoped queries)")
	for block := range strings.SplitSeq(text, "resolver #") {
		if link := s.parseResolver(block); link.Servers != nil {
			links = append(links, link)
		}
	}
	return links
}

// parseResolver takes a resolver with a domain, which is a split VPN's or a file's in /etc/resolver, to be for that
// alone. So is a supplemental one that heads the list only for its search domains.
func (s System) parseResolver(block string) (link Link) {
	var servers, domains []string
	var hasDomain, supplemental bool
	for line := range strings.Lines(block) {
		switch key, words := lineOf(line); {
		case strings.HasPrefix(key, "nameserver["):
			servers = append(servers, words...)
		case strings.HasPrefix(key, "search domain["):
			domains = append(domains, words...)
		case strings.HasPrefix(key, "domain ") && len(words) == 1:
			domains = append(domains, "~"+words[0])
			hasDomain = true
		case strings.HasPrefix(key, "if_index") && len(words) == 2:
			link = s.linkOn(words[1])
		case strings.HasPrefix(key, "flags"):
			supplemental = slices.Contains(words, "Supplemental")
		case strings.HasPrefix(key, "port") && !slices.Equal(words, []string{"53"}):
			return Link{} // the system asks it by itself, and a Link has no port
		}
	}
	link.addServers(servers...)
	link.addDomains(domains...)
	link.RoutingOnly = hasDomain || (supplemental && domains != nil)
	link.AllNames = !link.RoutingOnly
	return link
}

// parseLeases reads what "ipconfig getpacket", "getv6packet" and "getra" print for one interface.
func parseLeases(name, text string) Link {
	link := Link{Interface: name}
	for line := range strings.Lines(text) {
		switch key, words := lineOf(line); {
		case hasAnyPrefix(key, "domain_name_server ", "DNS_SERVERS ", "rdnss option"):
			link.addServers(words...) // other words are no addresses
		case hasAnyPrefix(key, "domain_name ", "domain_search "):
			link.addDomains(words...)
		}
	}
	return link
}
