package connectivity

// Which link gets which domain.

import (
	"slices"

	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/wire"
)

// privateSuffixes are where no public name can lie.
func privateSuffixes() []string {
	return []string{"lan", "corp", "home", "internal", "local", "localdomain", "home.arpa"}
}

// routerNames are those that home routers answer with their own address, and that are printed on their labels.
func routerNames() []string {
	return []string{
		"fritz.box", "speedport.ip", "router.asus.com", "asusrouter.com", "tendawifi.com",
		"tplinkwifi.net", "tplinkmodem.net", "tplinkrepeater.net", "tplinkdeco.net",
		"routerlogin.net", "routerlogin.com", "orbilogin.com", "orbilogin.net", "mywifiext.net",
	}
}

// claim is a domain, and the link that it belongs to.
type claim struct {
	domain wire.Name
	link   sysdns.Link
}

func parseDomains(domains []string) (parsed []wire.Name) {
	for _, domain := range domains {
		if name, err := names.Parse(domain); err == nil {
			parsed = append(parsed, name)
		}
	}
	return parsed
}

// impliedDomains returns the private suffixes for a VPN that names no domain, or that has every name.
func impliedDomains(link sysdns.Link) []string {
	if hasAllNames(link) || (link.VPN && len(link.Domains) == 0) {
		return privateSuffixes()
	}
	return nil
}

func domainsOf(link sysdns.Link) []wire.Name {
	return parseDomains(slices.Concat(link.Domains, impliedDomains(link)))
}

func claims(link sysdns.Link, name wire.Name) bool {
	return slices.ContainsFunc(domainsOf(link), name.Within)
}

// claimsOf gives each domain to the first link that names it. VPNs come first, and within their domains
// no other link may claim anything, or the hotel could ask for the company's names.
func claimsOf(links []sysdns.Link) (all []claim) {
	taken := map[wire.Name]bool{}
	var ofVPNs []wire.Name
	add := func(link sysdns.Link, domains []string) {
		for _, name := range parseDomains(domains) {
			if !taken[name] && (link.VPN || !slices.ContainsFunc(ofVPNs, name.Within)) {
				taken[name] = true
				all = append(all, claim{name, link})
			}
		}
	}
	for _, link := range links {
		add(link, link.Domains)
		if link.VPN {
			ofVPNs = append(ofVPNs, domainsOf(link)...)
		}
	}
	for _, link := range links { // after all that are named, by other VPNs too
		add(link, impliedDomains(link))
	}
	return all
}
