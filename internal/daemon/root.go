package daemon

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/state/anchors"
	"github.com/rootward/rootward/internal/state/rootcopy"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/roothints"
	"github.com/rootward/rootward/transport"
)

// followRollovers returns the keeper of e's trust anchors, or nil if they are fixed.
func (b *resolverBuilder) followRollovers(e *engine, settings *resolver.Config) *anchors.Keeper {
	configured, err := dnssec.ParseAnchors(settings.TrustAnchors)
	if err != nil || !e.cfg.DNSSEC.Validate || !e.cfg.DNSSEC.Rollover {
		return nil // resolver.New reports a bad anchor
	}
	keeper := anchors.Open(b.state, configured, b.now, b.log)
	if !b.writesNothing {
		settings.OnAnchorKeys = keeper.Observe
		e.jobs = append(e.jobs, keeper.Run)
	}
	return keeper
}

// wantsLocalRoot takes a file or servers to mean yes, unless the user has said no.
func wantsLocalRoot(cfg *config.Config) bool {
	root := cfg.Resolver.LocalRoot
	if root.Enabled || cfg.Given("resolver.local_root.enabled") {
		return root.Enabled
	}
	return root.File != "" || len(root.Servers) > 0
}

// keepLocalRoot gives e a copy of the root zone, if it is to have one.
func (b *resolverBuilder) keepLocalRoot(e *engine, settings *resolver.Config) error {
	if !wantsLocalRoot(e.cfg) {
		return nil
	}
	cfg := e.cfg.Resolver.LocalRoot
	root := &rootcopy.Copy{
		File:    string(cfg.File),
		Dial:    b.uplink.client.DialTCP,
		Now:     b.now,
		Log:     b.log,
		Anchors: func() dnssec.Anchors { return e.resolver.Anchors() },
	}
	if root.File != "" {
		if _, err := rootcopy.ReadFile(root.File); err != nil {
			return fmt.Errorf("resolver.local_root.file: %w", err)
		}
	}
	for _, server := range cfg.Servers {
		root.Servers = append(root.Servers, server.Expand(transport.PortDo53)...)
	}
	if root.Servers == nil {
		root.Servers = transferServers(settings)
	}
	settings.LocalRoot = root.Answer
	e.jobs = append(e.jobs, root.Run)
	return nil
}

// transferServers returns the hinted addresses that the root zone can be fetched from.
func transferServers(settings *resolver.Config) (servers []netip.AddrPort) {
	usable := resolver.Config{NoIPv4: settings.NoIPv4, NoIPv6: settings.NoIPv6}
	for _, hint := range settings.RootHints {
		if !allowsTransfer(hint) {
			continue
		}
		usable.RootHints = []roothints.Server{hint}
		for _, addr := range connectivity.RootAddresses(&usable) {
			servers = append(servers, netip.AddrPortFrom(addr, transport.PortDo53))
		}
	}
	return servers
}

// allowsTransfer is false for the public root servers that RFC 8806 appendix A does not list.
func allowsTransfer(hint roothints.Server) bool {
	public := hint.Name.Parent().String() == "root-servers.net."
	return !public || slices.Contains([]string{"b", "c", "d", "f", "g", "k"}, hint.Name.FirstLabel())
}
