package doctor

import "github.com/rootward/rootward/internal/host/connectivity"

// Names returns the findings about names that go elsewhere, or nowhere, because programs ask Rootward.
func (m Machine) Names(network connectivity.Status) (findings []Finding) {
	if network.VPN != nil {
		findings = append(findings, describeVPN(network))
	}
	for _, notice := range network.Notices {
		findings = append(findings, warning("names", notice.Problem, notice.Advice))
	}
	if !m.Installed {
		return findings
	}
	for _, loss := range m.Settings.Losses() {
		findings = append(findings, warning("names", "programs no longer find "+loss.Names, loss.Cure))
	}
	return findings
}

func describeVPN(network connectivity.Status) Finding {
	const check = "VPN"
	switch {
	case network.State != connectivity.VPN:
		return failure(check, network.Detail, "while it is up, no other link's resolver is asked")
	case network.VPN.Signatures == connectivity.Dropped:
		return warning(check, network.Detail, "ask its operator to turn DNSSEC on, and then connect again")
	}
	return passed(check, network.Detail+"; no other link's resolver is asked, even about its own names")
}
