package daemon

import (
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/wire"
)

// localDomains returns the source for local.domains, which gives way to the stubs and forwards below them.
func localDomains(cfg *config.Config, domains []config.Name) local.Domains {
	var kept, routed []wire.Name
	for _, domain := range domains {
		kept = append(kept, domain.Name)
	}
	for _, stub := range cfg.Stubs {
		routed = append(routed, stub.Zone.Name)
	}
	for _, forward := range cfg.Forwards {
		routed = append(routed, forward.Zone.Name)
	}
	return local.NewDomains(kept, routed)
}
