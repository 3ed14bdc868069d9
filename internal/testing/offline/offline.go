// Package offline gives examples and tests a resolver that needs no network.
package offline

import (
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
)

// Config stands in for resolver.Config{}, in a world where the signed zone shop.example has the given records.
func Config(records string) resolver.Config {
	cfg, _ := World(records)
	return cfg
}

// World is Config, with the zone so that it can be changed.
func World(records string) (resolver.Config, *testnet.Zone) {
	n := testnet.New()
	cfg := resolver.Config{RootHints: n.Hints(), TrustAnchors: []string{n.Root.Anchor()}, Exchanger: n, NoProbing: true}
	return cfg, n.Zone("shop.example", records, testnet.Signed())
}

// New is resolver.New for a configuration that is known to be good.
func New(cfg resolver.Config) *resolver.Resolver {
	r, err := resolver.New(cfg)
	if err != nil {
		panic(err)
	}
	return r
}
