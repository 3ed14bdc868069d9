package daemon

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/state/anchors"
	"github.com/rootward/rootward/internal/state/rootcopy"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/roothints"
)

// followRollovers returns the keeper of e's trust anchors, or nil if they are fixed.
func (d *Daemon) followRollovers(e *engine, settings *resolver.Config) *anchors.Keeper {
	configured, err := dnssec.ParseAnchors(settings.TrustAnchors)
	if err != nil || !e.cfg.DNSSEC.Validate || !e.cfg.DNSSEC.Rollover {
		return nil // resolver.New reports a bad anchor
	}
	keeper := anchors.Open(string(e.cfg.StateDir), configured, d.opts.Now, d.log)
	settings.OnAnchorKeys, e.jobs = keeper.Observe, append(e.jobs, keeper.Run)
	return keeper
}

func (d *Daemon) keepLocalRoot(e *engine, settings *resolver.Config) error {
	cfg := e.cfg.Resolver.LocalRoot
	if !cfg.Enabled && (e.cfg.Given("resolver.local_root.enabled") || cfg.File == "" && len(cfg.Servers) == 0) {
		return nil
	}
	root := &rootcopy.Copy{File: string(cfg.File), Now: d.opts.Now, Log: d.log, Anchors: func() dnssec.Anchors { return e.resolver.Anchors() }}
	if root.File != "" {
		if _, err := rootcopy.ReadFile(root.File); err != nil {
			return fmt.Errorf("resolver.local_root.file: %w", err)
		}
	}
	for _, server := range cfg.Servers {
		root.Servers = append(root.Servers, server.Expand(dnsPort)...)
	}
	if root.Servers == nil {
		root.Servers = transferServers(settings)
	}
	settings.LocalRoot, e.jobs = root.Answer, append(e.jobs, root.Run)
	return nil
}

// transferServers returns the hinted addresses, less those of root servers that RFC 8806 appendix A does not list.
func transferServers(settings *resolver.Config) (servers []netip.AddrPort) {
	for _, hint := range settings.RootHints {
		if hint.Name.Parent().String() == "root-servers.net." && !slices.Contains([]string{"b", "c", "d", "f", "g", "k"}, hint.Name.FirstLabel()) {
			continue
		}
		for _, addr := range connectivity.RootAddresses(&resolver.Config{RootHints: []roothints.Server{hint}, NoIPv4: settings.NoIPv4, NoIPv6: settings.NoIPv6}) {
			servers = append(servers, netip.AddrPortFrom(addr, dnsPort))
		}
	}
	return servers
}
