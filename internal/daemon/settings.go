package daemon

// Turning the configuration into the resolver's settings.

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/internal/state/anchors"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/roothints"
)

const maxHintsSize = 1 << 20

func resolverConfig(cfg *config.Config) (resolver.Config, error) {
	settings := resolver.Config{
		NoIPv4:               !cfg.Resolver.IPv4 && !cfg.Resolver.NAT64.Prefix.IsValid(),
		NoIPv6:               !cfg.Resolver.IPv6,
		AllowLoopbackServers: cfg.Resolver.AllowLoopbackServers,
		NoMinimisation:       !cfg.Resolver.Minimisation,
		NoCaseRandomisation:  !cfg.Resolver.CaseRandomisation,
		NoSpecialUse:         !cfg.Local.SpecialUse,
		NoServeStale:         !cfg.Resolver.ServeStale,
		MaxStale:             cfg.Resolver.StaleMaxAge,
		StaleAfter:           cmp.Or(cfg.Resolver.StaleAfter, -1), // zero would be the default
		Deadline:             cfg.Resolver.Deadline,
		WholeNameZones:       config.Texts(cfg.Resolver.WholeNames),
		NoPrefetch:           !cfg.Resolver.Prefetch,
		PrefetchByHabit:      cfg.Resolver.PrefetchByHabit,
		NoProbing:            !cfg.Resolver.ProbeEncrypted,
		SendCookies:          cfg.Resolver.ClientCookies,
		SubnetZones:          config.Texts(cfg.Resolver.ClientSubnet),

		NoValidation:     !cfg.DNSSEC.Validate,
		InsecureZones:    config.Texts(cfg.DNSSEC.Insecure),
		RejectSHA1:       !cfg.DNSSEC.AcceptSHA1,
		NoAggressiveNSEC: !cfg.DNSSEC.AggressiveNSEC,

		MinTTL:      cfg.Cache.MinTTL,
		MaxTTL:      cfg.Cache.MaxTTL,
		MaxInFlight: cfg.Limits.InFlight,
	}
	least, most := cfg.NegativeTTL()
	settings.NegativeTTL = &resolver.TTLBounds{Min: least, Max: most}
	var err error
	settings.Routes, err = routes(cfg)
	if err != nil {
		return settings, err
	}
	settings.TrustAnchors, err = trustAnchors(&cfg.DNSSEC)
	if err != nil {
		return settings, err
	}
	settings.RootHints, err = readHints(string(cfg.Resolver.RootHints))
	return settings, err
}

func trustAnchors(cfg *config.DNSSEC) (texts []string, err error) {
	for _, anchor := range cfg.TrustAnchors {
		texts = append(texts, string(anchor))
	}
	for _, path := range cfg.TrustAnchorFiles {
		inFile, err := anchors.ReadFile(string(path))
		if err != nil {
			return nil, fmt.Errorf("dnssec.trust_anchor_files: %w", err)
		}
		texts = append(texts, inFile...)
	}
	if texts == nil {
		return roothints.Anchors(), nil
	}
	return texts, nil
}

func readHints(path string) ([]roothints.Server, error) {
	if path == "" {
		return roothints.Servers(), nil
	}
	text, err := files.ReadText(path, maxHintsSize)
	if err != nil {
		return nil, fmt.Errorf("resolver.root_hints: %w", err)
	}
	return roothints.Parse(bytes.NewReader(text), path)
}

// routes returns the stubs, and then the forwards.
func routes(cfg *config.Config) (all []resolver.Route, err error) {
	for _, stub := range cfg.Stubs {
		roots, err := certs.ReadPool(string(stub.CAFile))
		if err != nil {
			return nil, fmt.Errorf("ca_file: %w", err)
		}
		all = append(all, resolver.Route{
			Zone:      stub.Zone.String(),
			Servers:   asciiServers(stub.Servers),
			Insecure:  stub.Insecure,
			Roots:     roots,
			Pin:       stub.Pin,
			Transport: stub.Transport,
			Mode:      stub.Mode,
			OrRecurse: stub.OrRecurse && !isLocal(cfg, stub.Zone),
			Link:      stub.Link,
		})
	}
	for _, forward := range cfg.Forwards {
		roots, err := certs.ReadPool(string(forward.CAFile))
		if err != nil {
			return nil, fmt.Errorf("ca_file: %w", err)
		}
		all = append(all, resolver.Route{
			Zone:      forward.Zone.String(),
			Servers:   asciiServers(forward.Servers),
			Insecure:  forward.Insecure,
			Roots:     roots,
			Pin:       forward.Pin,
			Forward:   true,
			InOrder:   forward.InOrder,
			OrRecurse: forward.OrRecurse && !isLocal(cfg, forward.Zone),
			Link:      forward.Link,
			Except:    config.Texts(forward.Except),
		})
	}
	return all, nil
}

// isLocal reports whether zone lies in local.domains, whose names must never reach the public servers.
func isLocal(cfg *config.Config, zone config.Name) bool {
	return slices.ContainsFunc(config.Names(cfg.Local.Domains), zone.Within)
}

func asciiServers(servers []string) (ascii []string) {
	for _, server := range servers {
		ascii = append(ascii, names.InURL(server))
	}
	return ascii
}
