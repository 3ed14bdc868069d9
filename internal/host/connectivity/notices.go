package connectivity

// Where names go elsewhere than the system would send them, the owner is told so, and what to do.

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// maxNamed bounds the notices about one link's domains.
const maxNamed = 8

// Notice is a claim of the network's that is not followed.
type Notice struct {
	Problem string `json:"problem"`
	Advice  string `json:"advice"`
}

// publishNotices logs those that are new.
func (s *Supervisor) publishNotices() {
	notices := slices.Concat(s.noticesOfAllNames(), s.noticesOfSigned(s.routed.signed))
	old := s.notices.Swap(&notices)
	for _, n := range notices {
		if old == nil || !slices.Contains(*old, n) {
			s.opts.Log.Warn(n.Problem + "; " + n.Advice)
		}
	}
}

func (s *Supervisor) noticesOfAllNames() (notices []Notice) {
	for _, link := range *s.links.Load() {
		problem := vpnName(link.Interface) + " claims every name, and does not get them"
		switch {
		case link.AllNames && link.MayBeModem && len(*s.links.Load()) > 1:
			problem = link.Interface + " claims every name, and does not get them, since it could be a modem"
			notices = append(notices, Notice{problem, "if it is a VPN, list it in network.vpn_links"})
		case hasAllNames(link) && s.configuredRoot() != nil:
			notices = append(notices, Notice{problem, `to give it them, remove the forward or stub for "."`})
		case hasAllNames(link) && !s.opts.LocalNames:
			notices = append(notices, Notice{problem, "to give it them, turn network.local_names on"})
		}
	}
	return notices
}

func (s *Supervisor) noticesOfSigned(signed []claim) (notices []Notice) {
	named := map[string]int{}
	for _, c := range signed {
		if s.hasOwnRoute(c.domain) {
			continue
		}
		named[c.link.Interface]++
		if named[c.link.Interface] <= maxNamed {
			notices = append(notices, noticeOfSigned(c.domain, c.link))
		}
	}
	return notices
}

// hasOwnRoute reports whether the owner has seen to the domain, or to a part of it.
func (s *Supervisor) hasOwnRoute(domain wire.Name) bool {
	isBelow := func(r resolver.Route) bool {
		zone, err := wire.ParseIDN(r.Zone)
		return err == nil && zone.Within(domain)
	}
	return s.opts.Resolver.HasConfiguredRoute(domain) || slices.ContainsFunc(s.opts.Settings.Routes, isBelow)
}

// noticeOfSigned gives a line only for a link that is never a stranger's: the same Wi-Fi link leads to the next hotel.
func noticeOfSigned(domain wire.Name, link sysdns.Link) Notice {
	zone := strings.TrimSuffix(domain.String(), ".")
	const problem = "%s claims %s, which is in a signed zone, so only its public names resolve"
	if !link.VPN || link.Interface == "" {
		return Notice{
			Problem: fmt.Sprintf(problem, "the network", zone),
			Advice:  "nothing needs doing, unless it has names of its own there; see the manual on laptops",
		}
	}
	servers := "'" + strings.Join(texts(link.Servers), "', '") + "'" // quoted for IPv6's sake
	const advice = "add to forwards: {zone: %s, servers: [%s], insecure: true, link: %s}"
	return Notice{
		Problem: fmt.Sprintf(problem, vpnName(link.Interface), zone),
		Advice:  fmt.Sprintf(advice, zone, servers, link.Interface),
	}
}
