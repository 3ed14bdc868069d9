package daemon

import (
	"slices"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/wire"
)

// localDomains returns the source for local.domains, which gives way to the stubs and forwards within them.
func localDomains(cfg *config.Config, domains []config.Name) local.Domains {
	var routed []wire.Name
	for _, stub := range cfg.Stubs {
		routed = append(routed, stub.Zone.Name)
	}
	for _, forward := range cfg.Forwards {
		routed = append(routed, forward.Zone.Name)
	}
	// A domain that only a view has is there to keep that view's clients from the zone.
	routed = slices.DeleteFunc(routed, func(zone wire.Name) bool {
		name := config.Name{Name: zone}
		return slices.Contains(domains, name) && !slices.Contains(cfg.Local.Domains, name)
	})
	return local.NewDomains(config.Names(domains), routed)
}
