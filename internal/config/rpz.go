package config

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/rootward/rootward/wire"
)

const (
	maxPolicyZones = 64
	maxPrimaries   = 16
)

// PolicyZone is a response policy zone that comes by zone transfer.
// Its key is in a file of its own, so that no error about the configuration can quote it.
type PolicyZone struct {
	Zone      Name      `key:"zone" required:"true"`
	Primaries []Address `key:"primaries" required:"true"`
	KeyFile   Path      `key:"key_file"`
}

// Servers returns the addresses of the primaries.
func (z *PolicyZone) Servers() (all []netip.AddrPort) {
	const dnsPort = 53
	for _, primary := range z.Primaries {
		all = append(all, primary.Expand(dnsPort)...)
	}
	return all
}

func (b *Block) policyZoneRules() []rule {
	rules := []rule{{"block.rpz", len(b.RPZ) > maxPolicyZones, fmt.Sprintf("may have %d zones", maxPolicyZones)}}
	seen := map[wire.Name]bool{}
	for _, z := range b.RPZ {
		lacksHost := slices.ContainsFunc(z.Servers(), func(a netip.AddrPort) bool { return a.Addr().IsUnspecified() })
		tooMany := fmt.Sprintf("has more than %d primaries for %s", maxPrimaries, z.Zone)
		rules = append(rules,
			rule{"block.rpz", seen[z.Zone.Name], fmt.Sprintf("has the zone %s twice", z.Zone)},
			rule{"block.rpz", lacksHost, fmt.Sprintf("has a primary without an address for %s", z.Zone)},
			rule{"block.rpz", len(z.Primaries) > maxPrimaries, tooMany},
		)
		seen[z.Zone.Name] = true
	}
	return rules
}
